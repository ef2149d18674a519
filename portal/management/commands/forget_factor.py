from typing import Any

from portal import clock
from portal.management.base import UserCommand
from portal.people import factors


class Command(UserCommand):
    help = "Remove a user's second factor. The user sets up a new one at the next sign-in."

    def handle(self, *args: Any, **options: Any) -> None:
        factors.forget(self.user(options), actor=None, now=clock.now())
