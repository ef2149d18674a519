"""Setting each product's end-of-day price: from members' quotes, or else from composites."""

from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from functools import cache

from django.db import transaction
from django.urls import reverse

from clearing.margin.selectors.parameters import in_force
from clearing.market.rules.market_data import PRICE, SPOT
from clearing.market.services import recording
from clearing.prices.models import Fixing, Miss, Policy, Round
from clearing.prices.rules import fixing as fixing_rules
from clearing.prices.rules.fixing import Quote
from clearing.prices.selectors import fixings as fixing_selectors
from clearing.prices.selectors import requirements
from clearing.prices.selectors.fixings import LOOK_BACK
from clearing.prices.services import crosses, firm_days
from clearing.prices.services import widths as width_services
from clearing.products.models import Terms
from clearing.products.rules.terms import reference_key
from clearing.valuation.rules import protection
from clearing.valuation.rules.curves import Unpriceable
from portal import audit, calendars, locks, money, notices, words
from portal.models import SpecialDay
from portal.roles import INSTRUCTORS, Role

Source = Fixing.Source


@transaction.atomic
def fix_prices(day: date, now: datetime) -> None:
    """Close the day's round, and fix a price for each product that enough members have quoted.

    On a Firm Day, crossed quotes become cross trades. Whoever left a product unquoted is listed for compliance.
    """
    days_round = Round.objects.select_for_update(no_key=True).filter(day=day, is_firm=None).first()
    if days_round is None:
        return
    calendar = SpecialDay.calendar()
    policy = Policy.objects.get()
    days_round.is_firm = firm_days.is_firm(day, calendar)
    days_round.save()
    quotes: dict[Terms, list[Quote]] = {}
    missed: dict[int, list[str]] = {}
    members = {}
    for each in requirements.for_day(day):
        members[each.member.code] = each.member
        # Every product gets a width, and every member hears of a Firm Day, so each has an entry even if it is empty.
        quotes.setdefault(each.terms, [])
        missed.setdefault(each.member_id, [])
        if each.quote:
            quotes[each.terms].append(each.quote)
        else:
            missed[each.member_id].append(str(each))
    allowed = width_services.save_widths(day, quotes, now)
    fixed = 0
    taken = set(Fixing.objects.filter(day=day).values_list("terms", flat=True))
    for terms, own in quotes.items():
        result = fixing_rules.fix(own, allowed[terms.pk].points)
        if len(own) >= policy.least_participants and result.price is not None and terms.pk not in taken:
            fixing = Fixing(
                day=day, terms=terms, source=Source.CONTRIBUTED, price=result.price, width=allowed[terms.pk]
            )
            fixing.save()
            _publish(fixing, result.price, now)
            fixed += 1
            if days_round.is_firm:
                for rank in result.crosses:
                    crosses.require_trade(fixing, rank, members, policy, calendar, now)
    a_or_not = "a" if days_round.is_firm else "not a"
    text = f"{days_round} was {a_or_not} Firm Day. Members' quotes fixed {words.count(fixed, 'CDS price')}."
    if members:
        audit.record("prices.fixed", days_round, text, actor=None, members=[], at=now)
    for member_id, products in missed.items():
        if days_round.is_firm:
            notices.tell_member(member_id, text, link=reverse("crosses"), at=now, roles=INSTRUCTORS)
        if products:
            detail = f"No quote for {words.listed(products, 'and', most=3)}."
            crosses.record_miss(
                Miss(member_id=member_id, day=day, kind=Miss.Kind.PRICES, count=len(products), detail=detail), now
            )


def _publish(fixing: Fixing, price: Decimal, now: datetime) -> None:
    """Store a price as market data, which the next morning's variation margin reads."""
    locks.hold_until_commit(recording.LOCK)
    series = recording.series_for(PRICE, protection.fixing_name(fixing.terms.credit))
    recording.store(series, [(fixing.day, {SPOT: money.plain(price)})], now=now)


@transaction.atomic
def use_composites(day: date, now: datetime) -> None:
    """Have a composite stand in for each of the day's prices that members' quotes did not fix."""
    # The round is read only to lock it.
    Round.objects.select_for_update(no_key=True).filter(day=day).first()
    unfixed = requirements.for_day(day).exclude(terms__in=Fixing.objects.filter(day=day).values("terms"))
    made = Fixing.objects.bulk_create(
        Fixing(day=day, terms_id=pk, source=Source.COMPOSITE) for pk in dict.fromkeys(each.terms_id for each in unfixed)
    )
    complete_composites(now)
    if made:
        awaited = Fixing.objects.filter(day=day, price=None).count()
        text = f"Composites stand in for {words.count(len(made), 'CDS price')} of {words.day(day)}."
        audit.record("prices.composite", Round(day=day), text, actor=None, members=[], at=now)
        if awaited:
            text += f" {awaited:,} await today's spreads and curves."
        link = f"{reverse('fixings')}?day={day}&source=composite"
        severity = notices.Severity.ACTION if awaited else notices.Severity.NEWS
        notices.tell_staff(Role.RISK, text, link=link, at=now, severity=severity)


@transaction.atomic
def complete_composites(now: datetime) -> None:
    """Calculate the composites whose market data has now come."""
    lacking = Fixing.objects.filter(composite=None, day__gt=calendars.local_date(now) - LOOK_BACK)
    fixings = list(lacking.select_related("terms").order_by("day"))
    if not fixings:
        return
    parameters = in_force()
    prices_on = cache(fixing_selectors.prices_at_close)
    for fixing in fixings:
        with suppress(Unpriceable):
            terms = fixing.terms.credit
            composite = prices_on(fixing.day).composite(terms)
            fixing.composite = composite
            if fixing.price is None:
                is_index = bool(parameters.reference(reference_key(terms.reference)).weights)
                fixing.price = composite + (Decimal(0) if is_index else fixing_selectors.basis(fixing))
                if fixing.price != composite:
                    _publish(fixing, fixing.price, now)
            fixing.save()
