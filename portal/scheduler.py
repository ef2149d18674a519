"""Runs the timetable: each step once, in order, for its own business date."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta
from itertools import groupby

from django.db import transaction
from django.utils import timezone
from django_q.models import Schedule
from django_q.tasks import async_task

from portal import access, audit, job_runner, jobs, locks, mailing, timetable, words
from portal.errors import Conflict, Refused
from portal.models import Heartbeat, HolidayChange, House, Member, User
from portal.roles import EVERYONE

TICK = "portal.scheduler.tick"
LONGEST_ADVANCE = timedelta(days=400)
_reporting = ContextVar("reporting", default=True)


@contextmanager
def without_reports() -> Iterator[None]:
    """Leave the reports out of the timetable, for days that a sandbox lives through only to have a past."""
    token = _reporting.set(False)
    try:
        yield
    finally:
        _reporting.reset(token)


def install() -> None:
    """Have the workers tick every minute, starting now."""
    Schedule.objects.update_or_create(
        name="tick", defaults={"func": TICK, "schedule_type": Schedule.MINUTES, "minutes": 1}
    )
    async_task(TICK)


def tick() -> None:
    """Nudge any lost jobs, and run the steps that are due unless another worker is doing so."""
    jobs.sweep()
    catch_up(wait=False)


def catch_up(*, wait: bool) -> None:
    """Do all that is due and not yet done. In a sandbox, walk the clock to its target on the way."""
    with locks.held("timetable", wait=wait) as ours:
        while ours:
            HolidayChange.adopt_latest()
            house = House.current()
            target = house.sandbox_target or timezone.now()
            _run_between(house, house.timetable_done_to or target, target)
            # Somebody may have set a later target while we worked.
            if not House.current().is_advancing:
                break


def _run_between(house: House, start: datetime, target: datetime) -> None:
    for due, occurrences in groupby(timetable.between(start, target), key=lambda each: each.due):
        # What arrived before a step is dealt with before it.
        job_runner.finish_work_until(due)
        steps = [each for each in occurrences if _reporting.get() or not each.step.is_last]
        phases = [own for is_last in (False, True) if (own := [each for each in steps if each.step.is_last == is_last])]
        for phase in phases:
            with transaction.atomic():
                for occurrence in phase:
                    _enqueue(occurrence)
                moved = {"timetable_done_to": due} if phase is phases[-1] else {}
                House.objects.update(**moved | ({"sandbox_time": due} if house.is_sandbox and due < target else {}))
            job_runner.finish_work_until(due)
    if house.is_advancing:
        job_runner.finish_work_until(target)
        House.objects.update(sandbox_time=target)
    House.objects.update(timetable_done_to=max(start, target))


def _enqueue(occurrence: timetable.Occurrence) -> None:
    step = occurrence.step
    day = occurrence.day.isoformat()
    key = f"{step.name}:{day}"
    title = f"{step.title}, {day}"
    if not step.by_member:
        jobs.enqueue(step.task, key=key, title=title, as_of=occurrence.due, day=day, **step.arguments)
        return
    for member in Member.objects.all():
        jobs.enqueue(
            step.task,
            key=f"{key}:{member.pk}",
            title=f"{title}, {member.code}",
            as_of=occurrence.due,
            day=day,
            member_id=member.pk,
            **step.arguments,
        )


@transaction.atomic
def _set_target(to: datetime, actor: User | None) -> None:
    house = House.objects.select_for_update(no_key=True).get()
    if house.sandbox_time is None or house.sandbox_target is None:
        raise Conflict("not_a_sandbox", "Only a sandbox's clock can be advanced. This house runs on real time.")
    if to < house.sandbox_target:
        raise Refused("clock_runs_forward", f"The clock only moves forward, from {words.moment(house.sandbox_target)}.")
    if to - house.sandbox_time > LONGEST_ADVANCE:
        raise Refused("too_far", f"The clock moves by at most {LONGEST_ADVANCE.days} days at a time.")
    House.objects.update(sandbox_target=to)
    summary = f"Advanced the sandbox's clock to {words.moment(to)}"
    audit.record("clock.advanced", house, summary, actor=actor, members=[], at=house.sandbox_time)


@transaction.atomic
def start_advance(*, to: datetime, actor: User) -> None:
    """Move a sandbox's clock in the background. Anyone may: a sandbox exists to be rehearsed in."""
    access.require(actor, EVERYONE, "advance the clock")
    _set_target(to, actor)
    async_task("portal.scheduler.catch_up", wait=True)


def advance(to: datetime) -> None:
    """Move a sandbox's clock, and return when every step on the way is done. It needs no workers."""
    _set_target(to, None)
    with jobs.without_workers():
        catch_up(wait=True)
        job_runner.finish_work_until(to)
    if not Heartbeat.objects.filter(at__gt=timezone.now() - Heartbeat.SILENT_AFTER).exists():
        mailing.send_due()  # No workers are running, and so no mailer is.
