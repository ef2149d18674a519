"""The demo's CDS life: members that quote by themselves, a default under way, and a hedge."""

import random
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal

from clearing.demo.rules.cast import PLAYED
from clearing.demo.selectors.users import user
from clearing.events.services import announcing
from clearing.offsets.services import hedges
from clearing.prices.rules.rows import QuoteRow
from clearing.prices.selectors import fixings, requirements
from clearing.prices.services import firm_days, quotes
from portal import calendars, clock, timetable
from portal.errors import Conflict
from portal.models import User
from portal.roles import Role

DEFAULTED = "Dunmarq Shipping ASA"


def quote(day: date, now: datetime, *, everyone: bool = False) -> None:
    """Submit the quotes that the demo's members owe, near the day's made-up close.

    The three members that a user plays are left out, unless `everyone` is set.
    """
    quoters = User.objects.filter(is_demo=True, is_active=True, role=Role.INPUTTER).order_by("pk")
    marks = None
    closes = dict[int, Decimal | None]()
    for quoter in quoters if everyone else quoters.exclude(member__code__in=PLAYED):
        chance = random.Random(f"{day} {quoter}")
        rows = []
        for each in requirements.for_day(day).filter(member=quoter.member_id, quoted_at=None):
            marks = marks or fixings.prices_at_close(day)
            if each.terms_id not in closes:
                closes[each.terms_id] = marks.last(each.terms.credit)
            if close := closes[each.terms_id]:
                mid = close + Decimal(chance.randint(-6, 6)) / 100
                half = Decimal(chance.randint(6, 14)) / 100
                rows.append(
                    QuoteRow(
                        0, each.terms.credit, bid=round(mid - half, 2), ask=round(mid + half, 2), is_confirmed=True
                    )
                )
        if rows:
            quotes.submit(rows, actor=quoter, now=now)


def announce_credit_event(day: date) -> None:
    """Announce that a name of the Crossover index has failed to pay.

    It comes just as the day's margin run is due, so that it needs no run of its own.
    """
    announcing.announce(
        kind="failure_to_pay",
        reference=DEFAULTED,
        event_date=day - timedelta(days=3),
        estimated_recovery_pct=Decimal(35),
        actor=user("operations"),
        now=calendars.at(day, timetable.MARGIN_RUN),
    )


def leave_waiting(day: date) -> None:
    """Make the day a Firm Day, and book a hedge."""
    # It may be one already.
    with suppress(Conflict):
        firm_days.choose(date=day, actor=user("risk"), now=clock.now())
    hedges.book(
        account="GLD-CDS-H",
        direction="sell",
        notional=Decimal(5_000_000),
        currency="EUR",
        reference="Europe Main Series 46",
        maturity_date=date(day.year + 5, 6, 20),
        rate_pct=Decimal(1),
        actor=user("operations"),
        now=clock.now(),
    )
