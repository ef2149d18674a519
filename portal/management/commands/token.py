from typing import Any

from django.core.management import CommandParser

from portal import clock
from portal.management.base import UserCommand
from portal.people import tokens


class Command(UserCommand):
    help = "Print a new API token for a user, and nothing else."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--days", type=int, default=tokens.DAYS, help="How long it lasts.")
        parser.add_argument("--read-only", action="store_true")

    def handle(self, *args: Any, **options: Any) -> str:
        user = self.user(options)
        return tokens.issue(user=user, now=clock.now(), days=options["days"], is_read_only=options["read_only"])
