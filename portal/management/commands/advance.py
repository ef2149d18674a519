from contextlib import nullcontext
from datetime import datetime
from typing import Any

from django.core.management import CommandError, CommandParser
from django.utils import timezone

from portal import clock, jobs, scheduler, words
from portal.management.base import HouseCommand
from portal.models import Job


class Command(HouseCommand):
    help = "Move a sandbox's clock, run every step due on the way, and return when they are done."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("to", help="Such as 2026-12-22T10:00+01:00. With no offset, it is Paris time.")
        parser.add_argument("--no-reports", action="store_true", help="Skip the timetable's reports, which is faster.")

    def handle(self, *args: Any, **options: Any) -> str:
        try:
            to = datetime.fromisoformat(options["to"])
        except ValueError:
            raise CommandError(f"{options['to']} is not a time. Write it as 2026-12-22T10:00+01:00.") from None
        start = clock.now()
        with scheduler.without_reports() if options["no_reports"] else nullcontext():
            scheduler.advance(to if timezone.is_aware(to) else timezone.make_aware(to))
        failed_steps = Job.objects.filter(status=Job.Status.FAILED, as_of__gt=start).exclude(jobs.IS_MAIL)
        if failed := [job.title for job in failed_steps]:
            raise CommandError(f"The clock moved, but these steps failed: {words.listed(failed, 'and')}.")
        return f"It is now {words.moment(clock.now())}."
