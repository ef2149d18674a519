"""The clearing day. Times are Paris wall-clock unless a step says otherwise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

from portal import calendars
from portal.calendars import HouseCalendar
from portal.models import House, Service, SpecialDay

MORNING_BATCH = time(9, 0)
CLOSE = time(19, 30)

# The times of the Morning Call's, both Intraday Calls' and the End of Day's reports.
TRADE_REPORTS = (time(9, 20), time(12, 0), time(16, 0), time(19, 45))
COLLATERAL_REPORTS = (time(5, 30), time(11, 10), time(15, 10))


@dataclass(frozen=True)
class Step:
    """Calls `task(now=, day=, **arguments)`; with `by_member`, once for each member, adding `member_id`."""

    name: str
    title: str
    at: time
    task: str
    runs_on: Callable[[HouseCalendar, date], bool] = HouseCalendar.is_clearing_day
    zone: str = calendars.PARIS
    by_member: bool = True
    arguments: dict[str, Any] = field(default_factory=dict)


def steps() -> Iterator[Step]:
    yield from _report("ac0111e", "AC0111E Report", COLLATERAL_REPORTS)
    yield Step("automatic-compression", "Automatic compression", MORNING_BATCH, "clearing.compression.tasks.automatic")
    yield from _report("bilateral-trades", "Bilateral Trades Report", TRADE_REPORTS)
    yield from _report("cleared-trades", "Cleared Trades Report", TRADE_REPORTS)
    yield Step(
        "expire-trades", "Close: unaffirmed trades lapse", CLOSE, "clearing.trades.tasks.expire", by_member=False
    )
    yield Step("flag-unallocated", "Close: unallocated orders fall overdue", CLOSE, "clearing.allocation.tasks.overdue")
    if House.current().is_sandbox:
        task, business_days = "clearing.demo.tasks.close_market", HouseCalendar.is_business_day
        yield Step("synthetic-close", "Sandbox: synthetic market data", CLOSE, task, business_days, by_member=False)
    for service in Service.objects.all():
        yield Step(
            f"ad-hoc-compression-{service.code}",
            f"{service.code} cut-off for compression orders",
            service.compression_cut_off,
            "clearing.compression.tasks.ad_hoc",
            zone=service.compression_zone,
            arguments={"service": service.code},
        )


def _report(slug: str, title: str, times: tuple[time, ...]) -> Iterator[Step]:
    for at in times:
        yield Step(
            f"{slug}-{at:%H%M}",
            title,
            at,
            "reports.tasks.publish",
            runs_on=HouseCalendar.is_business_day,
            arguments={"slug": slug},
        )


@dataclass(frozen=True)
class Occurrence:
    step: Step
    day: date
    due: datetime


def between(after: datetime, until: datetime) -> list[Occurrence]:
    """What falls due after one moment and by another, in order."""
    calendar, day_steps = SpecialDay.calendar(), list(steps())
    # A step in another zone can fall on the Paris date before or after its own.
    first = calendars.local_date(after) - timedelta(days=1)
    days = [first + timedelta(days=n) for n in range((calendars.local_date(until) - first).days + 2)]
    found = [
        Occurrence(step, day, calendars.at(day, step.at, step.zone))
        for day in days
        for step in day_steps
        if step.runs_on(calendar, day)
    ]
    return sorted((each for each in found if after < each.due <= until), key=lambda each: each.due)
