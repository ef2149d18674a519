"""Setting each product's end-of-day price: from members' quotes, or else from composites."""

from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache

from django.db import transaction
from django.urls import reverse

from clearing.margin.models.settings import in_force
from clearing.market import services as market
from clearing.market import source
from clearing.market.rules import PRICE, SPOT
from clearing.prices import contributing, crosses, firm_days, rules, widths
from clearing.prices.marks import Marks
from clearing.prices.models import Fixing, Miss, Policy, Round
from clearing.products.models import Terms
from clearing.products.terms import reference_key
from clearing.valuation import protection
from clearing.valuation.curves import Unpriceable
from clearing.valuation.market import Market
from portal import audit, calendars, locks, money, notices, words
from portal.models import House, SpecialDay
from portal.roles import INSTRUCTORS, Role

Source = Fixing.Source
# How long a single name's last contributed price still moves its composite, and how long a composite is awaited.
MEMORY = timedelta(days=14)


@transaction.atomic
def fix(day: date, now: datetime) -> None:
    this = Round.objects.select_for_update(no_key=True).filter(day=day, is_firm=None).first()
    if this is None:
        return
    calendar = SpecialDay.calendar()
    policy = Policy.objects.get()
    this.is_firm = firm_days.is_firm(day, calendar)
    this.save()
    quotes = defaultdict[Terms, list[rules.Quote]](list)
    missed = defaultdict[int, list[str]](list)
    members = {}
    for each in contributing.requirements(day):
        members[each.member.code] = each.member
        quotes[each.terms] += filter(None, [each.quote])
        missed[each.member_id] += [str(each)] * (not each.quote)
    allowed = widths.keep(day, quotes, now)
    fixed = 0
    taken = set(Fixing.objects.filter(day=day).values_list("terms", flat=True))
    for terms, own in quotes.items():
        result = rules.fix(own, allowed[terms.pk].points)
        if len(own) >= policy.least_participants and result.price is not None and terms.pk not in taken:
            fixing = Fixing(
                day=day, terms=terms, source=Source.CONTRIBUTED, price=result.price, width=allowed[terms.pk]
            )
            fixing.save()
            _publish(fixing, result.price, now)
            fixed += 1
            for rank in result.crosses * this.is_firm:
                crosses.make(fixing, rank, members, policy, calendar, now)
    text = (
        f"{this} was {'a' if this.is_firm else 'not a'} Firm Day. Members' quotes fixed {words.count(fixed, 'price')}."
    )
    if members:
        audit.record("prices.fixed", this, text, actor=None, members=[], at=now)
    for member_id, products in missed.items():
        if this.is_firm:
            notices.tell_member(member_id, text, link=reverse("crosses"), at=now, roles=INSTRUCTORS)
        if products:
            detail = f"No quote for {words.listed(products, 'and', most=3)}."
            crosses.note_miss(
                Miss(member_id=member_id, day=day, kind=Miss.Kind.PRICES, count=len(products), detail=detail), now
            )


def _publish(fixing: Fixing, price: Decimal, now: datetime) -> None:
    """As market data, which the next morning's variation margin reads."""
    locks.hold_until_commit(market.LOCK)
    series = market.series_for(PRICE, protection.fixing_name(fixing.terms.credit))
    market.store(series, [(fixing.day, {SPOT: money.plain(price)})], now=now)


@transaction.atomic
def stand_in(day: date, now: datetime) -> None:
    Round.objects.select_for_update(no_key=True).filter(day=day).first()
    unfixed = contributing.requirements(day).exclude(terms__in=Fixing.objects.filter(day=day).values("terms"))
    made = Fixing.objects.bulk_create(
        Fixing(day=day, terms_id=pk, source=Source.COMPOSITE) for pk in dict.fromkeys(each.terms_id for each in unfixed)
    )
    complete(now)
    if made:
        awaited = Fixing.objects.filter(day=day, price=None).count()
        text = f"Composites stand in for {words.count(len(made), 'price')} of {words.day(day)}."
        audit.record("prices.composite", Round(day=day), text, actor=None, members=[], at=now)
        text += f" {awaited:,} await today's spreads and curves." * bool(awaited)
        notices.tell_staff(Role.RISK, text, link=f"{reverse('fixings')}?day={day}&source=composite", at=now)


@transaction.atomic
def complete(now: datetime) -> None:
    """Work out the composites whose market data has now come."""
    lacking = Fixing.objects.filter(composite=None, day__gt=calendars.local_date(now) - MEMORY).select_related("terms")
    if not (fixings := list(lacking.order_by("day"))):
        return
    parameters = in_force()
    marks = cache(marks_at_close)
    for fixing in fixings:
        with suppress(Unpriceable):
            terms = fixing.terms.credit
            fixing.composite = composite = marks(fixing.day).composite(terms)
            if fixing.price is None:
                is_index = bool(parameters.reference(reference_key(terms.reference)).weights)
                fixing.price = composite + (Decimal(0) if is_index else _basis(fixing))
                if fixing.price != composite:
                    _publish(fixing, fixing.price, now)
            fixing.save()


def marks_at_close(day: date) -> Marks:
    """As the next morning's margin run will see that day."""
    parameters = in_force()
    morning = calendars.add_business_days(day, 1, (calendars.TARGET,))
    stored = source.Stored(
        source.newest_mark(), day, MEMORY, parameters.stand_ins, is_sandbox=House.current().is_sandbox
    )
    return Marks(Market(morning, stored), parameters.recoveries)


def _basis(fixing: Fixing) -> Decimal:
    """How far the last contributed price stood from that day's composite."""
    earlier = Fixing.objects.filter(
        terms=fixing.terms_id, source=Source.CONTRIBUTED, day__range=(fixing.day - MEMORY, fixing.day)
    )
    last = earlier.order_by("day").last()
    return last.price - last.composite if last and last.price and last.composite else Decimal(0)
