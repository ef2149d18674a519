"""Recording dealers' quotes, and the widths that they set."""

from collections.abc import Collection, Sequence
from datetime import date, datetime

from django.db import transaction
from django.urls import reverse

from clearing.prices.models import DealerQuote, Round, Width
from clearing.prices.rules.rows import DealerRow
from clearing.prices.selectors import widths
from clearing.prices.selectors.steps import DEALER_QUOTE_SENDERS
from clearing.prices.selectors.widths import Benchmarks
from clearing.products.models import Terms
from clearing.products.rules.terms import reference_key
from portal import access, audit, calendars, notices, words
from portal.errors import Conflict
from portal.models import House, SpecialDay, Upload, User
from portal.roles import Role


def save_widths(day: date, products: Collection[Terms], now: datetime) -> dict[int, Width]:
    """Save and return the day's widths. Risk staff are told of any that the ten-day mean has set two days running."""
    by_terms = widths.allowed_widths(day, products)
    made = Width.objects.bulk_create({each.key: each for each in by_terms.values()}.values())
    before = Width.objects.filter(day=SpecialDay.calendar().previous_clearing_day(day), source=Width.Source.MEAN)
    again = before.filter(key__in=[each.key for each in made if each.source == Width.Source.MEAN])
    if names := words.listed(again.order_by("name").values_list("name", flat=True), "and"):
        text = f"The ten-day mean has set the bid-ask width of {names} for more than a day. Tell the Risk Committee."
        link = f"{reverse('fixings')}?day={day}"
        notices.tell_staff(Role.RISK, text, link=link, at=now, by_email=True, severity=notices.Severity.ACTION)
    return by_terms


@transaction.atomic
def record_dealer_quotes(
    rows: Sequence[DealerRow], *, actor: User, now: datetime, upload: Upload | None = None
) -> dict[int, str]:
    """Record today's dealer quotes in the place of any earlier ones. Return, by row, why one is of no benchmark."""
    access.require(actor, DEALER_QUOTE_SENDERS, "record dealers' quotes")
    day = calendars.local_date(now, calendars.LONDON)
    if stray := next((each for each in rows if each.date != day), None):
        raise Conflict("wrong_day", f"Row {stray.row} is of {stray.date}. Only today's quotes, of {day}, can be used.")
    if Round.objects.select_for_update(no_key=True).filter(day=day, is_firm__isnull=False):
        raise Conflict("window_closed", "Today's prices are fixed, so its widths can no longer change.")
    benchmarks = Benchmarks(day)
    left_out = {}
    for each in rows:
        if each.tenor != "5Y":
            left_out[each.row] = "Only the five-year quote is a benchmark."
        elif benchmarks.for_reference(each.reference).quoted_key != reference_key(each.reference):
            left_out[each.row] = f"{each.reference} is not on the run."
    DealerQuote.objects.filter(day=day).delete()
    made = DealerQuote.objects.bulk_create(
        DealerQuote(
            day=day,
            key=reference_key(each.reference),
            upload=upload,
            time=each.time,
            dealer=each.dealer,
            bid=each.bid,
            ask=each.ask,
            quality=each.quality,
        )
        for each in rows
        if each.row not in left_out
    )
    text = f"Recorded {words.count(len(made), 'CDS dealer quote')} for {words.day(day)}"
    audit.record("prices.dealer_quotes", upload or House.current(), text, actor=actor, members=[], at=now)
    return left_out
