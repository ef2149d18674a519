"""Asking members for prices, and taking their quotes."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime

from django.db import transaction
from django.db.models import Q
from django.urls import reverse

from clearing.margin.services import runs
from clearing.prices.models import LogLine, Policy, Requirement, Round
from clearing.prices.rules import rows as row_rules
from clearing.prices.rules.clean_prices import CleanPrices
from clearing.prices.rules.rows import QuoteRow
from clearing.prices.selectors import requirements
from clearing.prices.selectors.steps import QUOTERS
from clearing.products.models import Terms
from clearing.valuation.rules.curves import Unpriceable
from portal import access, audit, calendars, money, notices, words
from portal.errors import Conflict
from portal.models import Member, User
from portal.roles import INSTRUCTORS

Level = LogLine.Level
HIGHEST_PRICE = 200


def _latest_prices(now: datetime) -> CleanPrices:
    context = runs.hold_latest(now)
    return CleanPrices(context.market, context.parameters.recoveries)


@transaction.atomic
def issue_requirements(day: date, now: datetime) -> None:
    """Open the day's round, and tell each member to quote the CDS products in which it has a position."""
    days_round, is_new = Round.objects.get_or_create(day=day)
    if not is_new:
        return
    held = requirements.open_positions(day)
    if not held:
        return
    clean = _latest_prices(now)
    products = Terms.objects.in_bulk({terms_id for _, terms_id in held})
    prices = {}
    for terms_id, terms in products.items():
        _, quoted_recovery = clean.recoveries(terms.credit)
        # A name that has defaulted is valued at its recovery, and has no market.
        if quoted_recovery is not None:
            prices[terms_id] = clean.last(terms.credit)
    excused = set(Member.objects.filter(Q(is_house=True) | Q(in_default=True)).values_list("pk", flat=True))
    made = Requirement.objects.bulk_create(
        Requirement(day=day, member_id=member_id, terms_id=terms_id, last_price=prices[terms_id])
        for member_id, terms_id in sorted(held)
        if terms_id in prices and member_id not in excused
    )
    for member_id, number in Counter(each.member_id for each in made).items():
        window = f"from {days_round.opens_at:%H:%M} to {days_round.closes_at:%H:%M}"
        text = f"Quote {words.count(number, 'CDS product')} {window} London time on {days_round}."
        notices.tell_member(
            member_id, text, link=reverse("prices"), at=now, roles=INSTRUCTORS, severity=notices.Severity.ACTION
        )


@transaction.atomic
def submit(rows: Sequence[QuoteRow], *, actor: User, now: datetime) -> list[LogLine]:
    """Take a member's quotes, and return a line of the validation log for each.

    Each quote stands or falls alone, and one that falls leaves the one before it.
    """
    access.require(actor, QUOTERS, "contribute prices")
    clean = _latest_prices(now)
    day = requirements.today(now)
    days_round = Round.objects.select_for_update(no_key=True).filter(day=day).first()
    if days_round is None or not days_round.is_open(now):
        raise Conflict(
            "window_closed",
            f"Prices are taken from {Round(day=day).opens_at:%H:%M} to {Round(day=day).closes_at:%H:%M} London time "
            f"on a Clearing Day. These came on {words.moment(now, calendars.LONDON)}.",
        )
    own = {each.terms.compression_id: each for each in access.visible(requirements.for_day(day), actor)}
    policy = Policy.objects.get()
    lines = []
    for row in rows:
        level, message = _take_quote(row, own.get(row.terms.compression_id), clean, policy, now)
        lines.append(
            LogLine(member_id=actor.member_id, at=now, by=actor, product=row.terms.label, level=level, message=message)
        )
    Requirement.objects.bulk_update(
        [each for each in own.values() if each.quoted_at == now], ["bid", "ask", "is_mid", "quoted_at"], batch_size=500
    )
    text = f"{actor.member} submitted CDS prices for {days_round}: {summarise(lines)}"
    audit.record("prices.submitted", days_round, text, actor=actor, members=[actor.member_id], at=now)
    return LogLine.objects.bulk_create(lines)


def summarise(lines: Sequence[LogLine]) -> str:
    """Return a sentence that counts the quotes that were taken, warned of and refused."""
    tally = Counter(each.level for each in lines)
    taken = words.count(tally[Level.ACCEPTED] + tally[Level.WARNING], "quote")
    return f"{taken} taken, {tally[Level.WARNING]:,} of them with a warning; {tally[Level.ERROR]:,} refused."


def _take_quote(
    row: QuoteRow, required: Requirement | None, clean: CleanPrices, policy: Policy, now: datetime
) -> tuple[str, str]:
    """Validate a quote and, unless it is refused, put it on its unsaved requirement. Return its level and message."""
    stated = ", ".join(f"{name} {money.plain(value)}" for name, value in row.figures.items()).capitalize()
    if row.unit == "spread":
        stated += " bp"
    if required is None:
        return (
            Level.ERROR,
            "This product is not in your requirement file. Check its name, maturity, coupon and currency.",
        )
    if fault := row_rules.quote_fault(row):
        return Level.ERROR, f"{stated}. {fault}"
    try:
        prices = sorted(
            clean.at_spread(row.terms, float(each)) if row.unit == "spread" else round(each, 6)
            for each in row.figures.values()
        )
    except Unpriceable as error:
        return Level.ERROR, f"{stated}. A spread cannot be turned into a price today, so give the price. {error}"
    if row.unit == "spread":
        stated += f", which is {' to '.join(map(str, prices))} in price"
    if not 0 < prices[0] <= prices[-1] < HIGHEST_PRICE:
        return (
            Level.ERROR,
            f"{stated}. A price lies between 0 and {HIGHEST_PRICE}. If this is a spread, give its unit as spread.",
        )
    highest = clean.highest(row.terms)
    if highest and sum(prices) / len(prices) > highest:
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
