from datetime import date
from typing import Any

from django.conf import settings
from django.core.management import CommandError, CommandParser
from django.utils import timezone

from clearing.demo.services import story
from portal import calendars, clock, words
from portal.calendars import HouseCalendar
from portal.management.commands import serve
from portal.models import House, Member, User
from portal.operating import empty_house
from portal.people.signin import DEMO_PASSWORD


class Command(serve.Command):
    help = "As serve, on a sandbox that is filled with an invented house on its first start."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--date",
            type=date.fromisoformat,
            help="The first start's day, as YYYY-MM-DD. Default: the latest Clearing Day.",
        )

    def migrate(self) -> None:
        # An outside database may hold more than tables, and loading would drop that.
        if self.embedded():
            empty_house.load_if_blank()
        super().migrate()

    def open_house(self, options: dict[str, Any]) -> None:
        house = House.current()
        asked = options["date"]
        if house.is_sandbox:
            if asked and asked != calendars.local_date(clock.read(house)):
                self.say("This sandbox is filled already, so --date changes nothing. For a new one, set NOVATE_DATA.")
            return
        if house.timetable_done_to or Member.objects.exists() or User.objects.exists():
            raise CommandError(
                "This database holds a live house, and demo users must never be added to one. "
                "Open it with `novate serve`, or point NOVATE_DATA or DATABASE_URL somewhere else."
            )
        day = asked or HouseCalendar().previous_clearing_day(calendars.local_date(timezone.now()) + calendars.ONE_DAY)
        if not story.FIRST_DAY <= day <= story.LAST_DAY:
            raise CommandError(f"The demo's date must be from {story.FIRST_DAY} to {story.LAST_DAY}.")
        self.say("Filling the sandbox ...")
        story.fill(day)

    def welcome(self, address: str) -> str:
        return (
            f"Novate's sandbox is running at {address}\n"
            f"Its clock stands at {words.moment(clock.now())}. Data: {settings.DATA_FOLDER}\n"
            f"Sign in as alp.input with the password {DEMO_PASSWORD}, or pick any user on the sign-in page.\n"
            "Ctrl-C stops it."
        )
