from typing import Any

from django.core.management import CommandError, CommandParser

from portal import clock, tokens
from portal.management.base import HouseCommand
from portal.models import User


class Command(HouseCommand):
    help = "Print a new API token for a user, and nothing else."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("user")

    def handle(self, *args: Any, **options: Any) -> str:
        user = User.objects.filter(username=options["user"]).first()
        if user is None:
            raise CommandError(f"There is no user {options['user']}.")
        return tokens.issue(user=user, now=clock.now())
