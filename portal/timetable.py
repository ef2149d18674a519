"""The clearing day. Times are Paris wall-clock unless a step says otherwise. Reports declare their own times."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from typing import Any

from django.utils.module_loading import import_string

from portal import calendars
from portal.calendars import HouseCalendar
from portal.models import Extension, House, Service, SpecialDay

MARGIN_RUN = time(4, 0)
MORNING_BATCH = time(9, 0)
AFTER_MORNING_CALL = time(9, 5)
COMPRESSION_TIME = time(18, 30)
CLOSE = time(19, 30)

CALLS = {
    "morning": ("Morning Call", time(7, 45)),
    "first": ("First Intraday Call", time(11, 25)),
    "second": ("Second Intraday Call", time(15, 25)),
}
BACKLOADING = {
    "pre_register": ("pre-registration", time(3, 0)),
    "call_margin": ("margin is called", CALLS["morning"][1]),
    "match": ("members' reports are matched", time(8, 0)),
    "novate": ("novation", AFTER_MORNING_CALL),
    "start_week": ("the weekly cycle starts", time(9, 30)),
    "confirm_week": ("the weekly cycle becomes irrevocable", time(12, 0)),
    "confirm_day": ("the daily cycle becomes irrevocable", CLOSE),
}
# London time.
PRICE_FILES = time(14, 30)
PRICES_OPEN = time(16, 0)
PRICES_CLOSE = time(16, 35)
COMPOSITE_PRICES = time(17, 15)
MARGIN_UPDATES = ("10:00", "10:55", "12:30", "13:30", "14:15", "14:55", "16:15", "17:00", "18:00", "19:00")
# A minute after each call's deadline, whose own instant is in time.
PAYMENT_CHECKS = (time(8, 56), time(9, 6), time(12, 26), time(15, 56), time(16, 26))
SANDBOX_BANKS_PAY = (time(8, 30), time(9, 30), time(11, 55), time(15, 55))


@dataclass(frozen=True)
class Step:
    """One timed step of the day, which calls `task(now=, day=, **arguments)`.

    With `by_member`, the task is called once for each member, and is given `member_id` too.
    """

    name: str
    title: str
    at: time
    task: str
    runs_on: Callable[[HouseCalendar, date], bool] = HouseCalendar.is_clearing_day
    zone: str = calendars.PARIS
    by_member: bool = True
    arguments: dict[str, Any] = field(default_factory=dict)
    is_last: bool = False  # It waits for the other steps of its instant.


def steps() -> Iterator[Step]:
    """Yield every step of a day, in no particular order."""
    yield from _margin()
    yield from _backloading()
    yield from _porting()
    yield from _prices()
    yield Step("automatic-compression", "Automatic compression", MORNING_BATCH, "clearing.compression.tasks.automatic")
    yield _for_house(
        "cycles", "Multilateral cycles take effect", COMPRESSION_TIME, "clearing.cycles.tasks.compression_time"
    )
    yield from import_string("reports.selectors.schedule.timetable_steps")()
    yield Step("invoices", "Fees are invoiced, and called", time(5, 10), "clearing.fees.tasks.invoice", by_member=False)
    yield Step(
        "mail",
        "Orders that came late by e-mail",
        time(9, 15),
        "clearing.continuity.tasks.process_mail",
        by_member=False,
    )
    yield Step(
        "expire-trades",
        "Close: trades not affirmed or taken up lapse",
        CLOSE,
        "clearing.registration.tasks.expire",
        by_member=False,
    )
    yield Step(
        "flag-unallocated",
        "Close: allocation notices lapse, and orders fall overdue",
        CLOSE,
        "clearing.allocation.tasks.overdue",
    )
    yield _for_house("reversals", "Reversed trades are compressed", time(9, 15), "clearing.offsets.tasks.compress")
    yield _for_house("hedges", "Close: hedges not confirmed lapse", CLOSE, "clearing.offsets.tasks.lapse")
    if House.current().is_sandbox:
        task = "clearing.demo.tasks.quote"
        yield Step(
            "sandbox-quotes", "Sandbox: members quote", PRICES_OPEN, task, zone=calendars.LONDON, by_member=False
        )
        for at in SANDBOX_BANKS_PAY:
            yield _for_house(
                f"sandbox-banks-{at:%H%M}", "Sandbox: banks pay the calls", at, "collateral.tasks.pay_cash"
            )
        yield from import_string("clearing.demo.selectors.schedule.steps")()
        # Other markets are open on TARGET's holidays.
        closing = _for_house(
            "synthetic-close", "Sandbox: synthetic market data", CLOSE, "clearing.demo.tasks.close_market"
        )
        yield replace(closing, runs_on=lambda calendar, day: calendars.is_open(day, (calendars.WEEKDAYS,)))
    for service in Service.objects.all():
        yield Step(
            # With its time, so that a cut-off which is moved later is held again that day.
            f"ad-hoc-compression-{service.code}-{service.compression_cut_off:%H%M}",
            f"{service.code} cut-off for compression orders",
            service.compression_cut_off,
            "clearing.compression.tasks.ad_hoc",
            zone=service.compression_zone,
            arguments={"service": service.code},
        )


def _for_house(name: str, title: str, at: time, task: str, **arguments: Any) -> Step:
    return Step(name, title, at, task, HouseCalendar.is_business_day, by_member=False, arguments=arguments)


def _margin() -> Iterator[Step]:
    yield _for_house("margin-run", "Valuation, cash and margin", MARGIN_RUN, "clearing.margin.tasks.morning_run")
    yield _for_house("start-day", "Interest, and notice of securities", time(5, 0), "collateral.tasks.start_day")
    yield _for_house(
        "size-funds", "Default funds are sized, once a month", time(6, 0), "clearing.defaults.tasks.size_funds"
    )
    for at in PAYMENT_CHECKS:
        yield _for_house(f"deadline-{at:%H%M}", "Unpaid calls fail", at, "collateral.tasks.pass_deadline")
    task = "clearing.margin.tasks.statement"
    for cause, (title, at) in CALLS.items():
        call = _for_house(f"{cause}-call", title, at, task, cause=cause)
        yield call if cause == "morning" else replace(call, runs_on=HouseCalendar.has_intraday_calls)
    for at in map(time.fromisoformat, MARGIN_UPDATES):
        yield _for_house(f"margin-update-{at:%H%M}", "Margin update", at, task, cause="update")


def _backloading() -> Iterator[Step]:
    for name, (title, at) in BACKLOADING.items():
        step = _for_house(
            f"backloading-{name}", f"Backloading: {title}", at, "clearing.backloading.tasks.step", step=name
        )
        yield replace(step, runs_on=HouseCalendar.is_clearing_day)


def _porting() -> Iterator[Step]:
    # 12:01 and 17:01 follow deadlines, whose own instant is in time.
    for at, title in (
        (CALLS["morning"][1], "margin is called"),
        (AFTER_MORNING_CALL, "transfers take effect"),
        (time(10, 0), "contracts are listed"),
        (time(12, 1), "assets are listed"),
        (time(17, 1), "transfers with no consent lapse"),
    ):
        step = _for_house(f"porting-{at:%H%M}", f"Porting: {title}", at, "clearing.porting.tasks.move_on")
        yield replace(step, runs_on=HouseCalendar.is_clearing_day)


def _prices() -> Iterator[Step]:
    # 16:36 and 19:31 follow deadlines, whose own instant is in time.
    for name, title, at, zone in (
        ("require", "requirement files", PRICE_FILES, calendars.LONDON),
        ("fix", "the window has closed, and prices are fixed", time(16, 36), calendars.LONDON),
        ("stand_in", "composites stand in", COMPOSITE_PRICES, calendars.LONDON),
        ("miss_crosses", "cross trades not confirmed are missed", time(19, 31), calendars.PARIS),
    ):
        yield Step(
            f"prices-{name}", f"CDS prices: {title}", at, f"clearing.prices.tasks.{name}", zone=zone, by_member=False
        )
    yield _for_house("prices-complete", "CDS prices: late composites", time(3, 45), "clearing.prices.tasks.complete")


@dataclass(frozen=True)
class Occurrence:
    """One step on one day, and the moment at which it is due."""

    step: Step
    day: date
    due: datetime


def between(after: datetime, until: datetime) -> list[Occurrence]:
    """Return what falls due after one moment and by another, in order."""
    calendar = SpecialDay.calendar()
    day_steps = list(steps())
    # A step in another zone can fall on the Paris date before or after its own.
    first = calendars.local_date(after) - timedelta(days=1)
    days = [first + timedelta(days=n) for n in range((calendars.local_date(until) - first).days + 2)]
    found = [
        Occurrence(step, day, calendars.at(day, step.at, step.zone))
        for day in days
        for step in day_steps
        if step.runs_on(calendar, day)
    ]
    extended = dict(Extension.objects.filter(what=Extension.What.COMPRESSION, day__in=days).values_list("day", "until"))
    found = [_extended(each, extended.get(each.day)) for each in found]
    return sorted((each for each in found if after < each.due <= until), key=lambda each: each.due)


def _extended(occurrence: Occurrence, until: datetime | None) -> Occurrence:
    """Move the cut-off for CDS compression orders to the time that operations has extended it to."""
    step = occurrence.step
    if until is None or until <= occurrence.due or step.arguments.get("service") != "CDS":
        return occurrence
    step = replace(step, name=f"{step.name}-{until:%H%M%S}", title=f"{step.title}, extended")
    return Occurrence(step, occurrence.day, calendars.in_paris(until))
