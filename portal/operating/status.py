"""How the day is going."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from django.utils import timezone

from portal import access, calendars, clock, jobs, mailing, timetable, words
from portal.models import Heartbeat, House, Job, User
from portal.roles import STAFF

LATE_AFTER = timedelta(minutes=5)
MOST_FAILED = 50


@dataclass(frozen=True)
class Step:
    title: str
    due: datetime
    state: str  # `done`, `failed`, `late`, `running` or `later`.


@dataclass(frozen=True)
class Host:
    name: str
    workers: int
    at: datetime
    is_alive: bool


@dataclass(frozen=True)
class Mail:
    waiting: int
    delayed: int  # Those of the waiting that have failed at least once.
    given_up: int
    last_error: str


@dataclass(frozen=True)
class Status:
    steps: list[Step]
    failed_jobs: list[Job]
    failed: int
    waiting: int
    seconds_behind: int
    hosts: list[Host]
    mail: Mail = Mail(waiting=0, delayed=0, given_up=0, last_error="")

    @property
    def late(self) -> list[Step]:
        return [each for each in self.steps if each.state == "late"]

    @property
    def done(self) -> list[Step]:
        return [each for each in self.steps if each.state == "done"]

    @property
    def workers(self) -> int:
        return sum(each.workers for each in self.hosts if each.is_alive)

    @property
    def is_healthy(self) -> bool:
        return bool(self.workers) and not self.failed and not self.late

    @property
    def summary(self) -> str:
        """Say in a sentence how the day is going, the worst thing first."""
        if not self.workers:
            return "No worker has a heartbeat. Nothing clears until one is started."
        if self.failed or self.late:
            failed = words.count(self.failed, "failed job")
            late = words.count(len(self.late), "late step")
            return f"The day needs attention: {failed}, and {late}."
        return "The timetable is on time, and no job has failed."


def for_reader(reader: User) -> Status:
    """Return how the day's steps, the jobs, the workers and the mail stand."""
    access.require(reader, STAFF, "see operations")
    house = House.current()
    failed = Job.objects.filter(status=Job.Status.FAILED)
    now = clock.read(house)
    today = calendars.local_date(now)
    done_to = house.timetable_done_to or now
    start = min(calendars.at(today, time.min), done_to)
    # A step's jobs are keyed by its name and date, and then by member.
    unfinished = defaultdict(set)
    for key, status in Job.objects.exclude(status=Job.Status.DONE).values_list("key", "status"):
        unfinished[tuple(key.split(":")[:2])].add(status)

    def state(each: timetable.Occurrence) -> str:
        own = unfinished[each.step.name, str(each.day)]
        if Job.Status.FAILED in own:
            return "failed"
        if each.due <= done_to and not own:
            return "done"
        return "later" if each.due > now else "late" if each.due + LATE_AFTER < now else "running"

    found = timetable.between(start, calendars.at(today, time.max))
    return Status(
        steps=[Step(each.step.title, each.due, state(each)) for each in found],
        # Mail comes last, so that a night's worth cannot hide a failed step.
        failed_jobs=list(failed.alias(is_mail=jobs.IS_MAIL).order_by("is_mail", "-pk")[:MOST_FAILED]),
        failed=failed.count(),
        waiting=jobs.unfinished_work().count(),
        seconds_behind=max(int((now - done_to).total_seconds()), 0),
        hosts=[
            Host(each.name, each.workers, each.at, each.at > timezone.now() - Heartbeat.SILENT_AFTER)
            for each in Heartbeat.objects.order_by("name")
        ],
        mail=_mail(),
    )


def _mail() -> Mail:
    last_tried = (mailing.delayed() | mailing.given_up()).order_by("touched_at").last()
    return Mail(
        waiting=mailing.waiting().count(),
        delayed=mailing.delayed().count(),
        given_up=mailing.given_up().count(),
        last_error=last_tried.error if last_tried else "",
    )
