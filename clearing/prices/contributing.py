"""Asking members for prices, and taking their quotes."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet, Sum
from django.urls import reverse

from clearing.margin import runs
from clearing.prices.files import QuoteRow
from clearing.prices.marks import Marks
from clearing.prices.models import LogLine, Policy, Requirement, Round
from clearing.products.models import Terms
from clearing.trades.models import Contract
from clearing.valuation.curves import Unpriceable
from portal import access, audit, calendars, money, notices, words
from portal.errors import Conflict
from portal.models import Member, User
from portal.roles import INSTRUCTORS

Level = LogLine.Level
HIGHEST_PRICE = 200


def today(now: datetime) -> date:
    return calendars.local_date(now, calendars.LONDON)


def requirements(day: date) -> QuerySet[Requirement]:
    rows = Requirement.objects.filter(day=day).select_related("terms", "member")
    return rows.order_by("terms__underlying", "terms__maturity_date", "terms")


def _marks(now: datetime) -> Marks:
    context = runs.hold_latest(now)
    return Marks(context.market, context.parameters.recoveries)


def open_positions(day: date) -> set[tuple[int, int]]:
    """Each member, and each set of terms in which one of its accounts is not flat."""
    live = Contract.objects.live().filter(terms__product="CDS", terms__maturity_date__gt=day + calendars.ONE_DAY)
    nets = live.values_list("account__member", "terms", "account").annotate(net=Sum("position")).exclude(net=0)
    return {(member_id, terms_id) for member_id, terms_id, *_ in nets}


@transaction.atomic
def require(day: date, now: datetime) -> None:
    this, is_new = Round.objects.get_or_create(day=day)
    if not is_new or not (held := open_positions(day)):
        return
    marks = _marks(now)
    products = Terms.objects.in_bulk({terms_id for _, terms_id in held})
    # A name that has defaulted is valued at its recovery, and has no market.
    prices = {
        pk: marks.last(each.credit) for pk, each in products.items() if marks.recoveries(each.credit)[1] is not None
    }
    excused = set(Member.objects.filter(Q(is_house=True) | Q(in_default=True)).values_list("pk", flat=True))
    made = Requirement.objects.bulk_create(
        Requirement(day=day, member_id=member_id, terms_id=terms_id, last_price=prices[terms_id])
        for member_id, terms_id in sorted(held)
        if terms_id in prices and member_id not in excused
    )
    for member_id, number in Counter(each.member_id for each in made).items():
        text = (
            f"Quote {words.count(number, 'CDS product')} from {this.opens_at:%H:%M} to {this.closes_at:%H:%M}, "
            "London time."
        )
        notices.tell_member(member_id, text, link=reverse("prices"), at=now, roles=INSTRUCTORS)


@transaction.atomic
def submit(rows: Sequence[QuoteRow], *, actor: User, now: datetime) -> list[LogLine]:
    """Each quote stands or falls alone, and one that falls leaves the one before it. Gives a line for each."""
    access.require(actor, INSTRUCTORS, "contribute prices")
    marks = _marks(now)
    day = today(now)
    this = Round.objects.select_for_update(no_key=True).filter(day=day).first()
    if this is None or not this.is_open(now):
        raise Conflict(
            "window_closed",
            f"Prices are taken from {Round(day=day).opens_at:%H:%M} to {Round(day=day).closes_at:%H:%M} London time "
            f"on a Clearing Day. These came on {words.moment(now, calendars.LONDON)}.",
        )
    own = {each.terms.compression_id: each for each in access.visible(requirements(day), actor)}
    policy = Policy.objects.get()
    lines = []
    for row in rows:
        level, message = _take(row, own.get(row.terms.compression_id), marks, policy, now)
        lines.append(
            LogLine(member_id=actor.member_id, at=now, by=actor, product=row.terms.label, level=level, message=message)
        )
    Requirement.objects.bulk_update(
        [each for each in own.values() if each.quoted_at == now], ["bid", "ask", "is_mid", "quoted_at"], batch_size=500
    )
    audit.record("prices.submitted", this, outcome(lines), actor=actor, members=[actor.member_id], at=now)
    return LogLine.objects.bulk_create(lines)


def outcome(lines: Sequence[LogLine]) -> str:
    tally = Counter(each.level for each in lines)
    taken = words.count(tally[Level.ACCEPTED] + tally[Level.WARNING], "quote")
    return f"{taken} taken, {tally[Level.WARNING]:,} of them with a warning; {tally[Level.ERROR]:,} refused."


def _take(row: QuoteRow, required: Requirement | None, marks: Marks, policy: Policy, now: datetime) -> tuple[str, str]:
    stated = ", ".join(f"{name} {money.plain(value)}" for name, value in row.figures.items()).capitalize()
    stated += " bp" * (row.unit == "spread")
    if required is None:
        return (
            Level.ERROR,
            "This product is not in your requirement file. Check its name, maturity, coupon and currency.",
        )
    if fault := _fault(row):
        return Level.ERROR, f"{stated}. {fault}"
    try:
        prices = sorted(
            marks.at_spread(row.terms, float(each)) if row.unit == "spread" else round(each, 6)
            for each in row.figures.values()
        )
    except Unpriceable as error:
        return Level.ERROR, f"{stated}. A spread cannot be turned into a price today, so give the price. {error}"
    if row.unit == "spread":
        stated += f", which is {' to '.join(map(str, prices))} in price"
    if not 0 < prices[0] <= prices[-1] < HIGHEST_PRICE:
        return (
            Level.ERROR,
            f"{stated}. A price lies between 0 and {HIGHEST_PRICE}. If this is a spread, say so under unit.",
        )
    if (highest := marks.highest(row.terms)) and sum(prices) / len(prices) > highest:
        return Level.ERROR, f"{stated}. At a spread of nothing the price is {highest}, and it can be no higher."
    level = Level.ACCEPTED
    message = f"{stated}."
    if required.last_price is not None:
        # A slip in one side must not hide in the mid.
        move = max(abs(each - required.last_price) for each in prices)
        far = f"It is {money.plain(move)} points from the last price, {money.plain(required.last_price)}."
        if move > policy.largest_move and not row.is_confirmed:
            return Level.ERROR, f"{stated}. {far} If you mean it, send it again as confirmed."
        if move > policy.warning_move:
            level = Level.WARNING
            message = f"{stated}. {far}"
    required.bid = prices[0]
    required.ask = prices[-1]
    required.is_mid = len(prices) == 1
    required.quoted_at = now
    return level, message


def _fault(row: QuoteRow) -> str:
    if list(row.figures) not in (["bid", "ask"], ["mid"]):
        return "Give a bid and an ask, or a mid alone."
    if min(row.figures.values()) <= 0:
        return f"A {row.unit} must be above zero."
    return "The bid is above the ask." * ((row.bid or Decimal(0)) > (row.ask or Decimal(0)))
