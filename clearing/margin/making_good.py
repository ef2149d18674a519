"""Making good the cash that was paid on an estimate.

Each run looks for the fixings that earlier cash awaits. Where one has arrived, it works that day's cash out again
for the whole house, so that the differences sum to zero. An account's next day's cash pays its differences.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Max, Sum
from django.urls import reverse

from clearing.margin import cash, holdings
from clearing.margin.cash import Cash
from clearing.margin.context import Context
from clearing.margin.models import AwaitedFixing, Difference, Handover, Run, Settlement
from clearing.market import publication
from clearing.market.rules import FIXING
from clearing.products import indices
from clearing.valuation.curves import Unpriceable
from clearing.valuation.estimates import Estimate
from clearing.valuation.holdings import paid_in
from portal import money, notices, words
from portal.models import Account
from portal.roles import Role

Part = AwaitedFixing.Part


def await_fixings(paid: Iterable[tuple[Settlement, Cash]]) -> None:
    """Remember which fixings each of these settlements was paid without."""
    awaited = []
    for settlement, owed in paid:
        by_part = {Part.PRICE_ALIGNMENT: owed.interest_estimates, Part.COUPONS: owed.coupon_estimates}
        for part, estimates in by_part.items():
            awaited += [AwaitedFixing(settlement=settlement, part=part, **vars(each)) for each in sorted(estimates)]
    AwaitedFixing.objects.bulk_create(awaited)


def find_differences(context: Context) -> None:
    """Record what is owed on each earlier day's cash whose fixings this run is the first to have."""
    arrived = defaultdict(list)
    for each in AwaitedFixing.objects.select_related("settlement").order_by("pk"):
        if each.estimate.has_arrived(context.market):
            arrived[each.settlement.run_id, each.settlement.currency, each.part].append(each)
    for (run_id, currency, part), awaited in arrived.items():
        paid = list(Settlement.objects.filter(run=run_id, currency=currency).order_by("pk"))
        # If a later correction has spoilt that day's market, the fixings stay awaited until it is mended.
        with suppress(Unpriceable):
            if part == Part.COUPONS:
                _make_good_coupons(paid, context.run)
            else:
                _make_good_interest(paid, awaited[0].estimate, context)
            AwaitedFixing.objects.filter(pk__in=[each.pk for each in awaited]).delete()


def _make_good_interest(paid: Sequence[Settlement], fixing: Estimate, context: Context) -> None:
    rate_pct = context.market.fixing(fixing.kind, fixing.name, fixing.day)
    exact = [
        cash.price_alignment(each.value - each.variation_margin, each.currency, rate_pct, (each.day - each.since).days)
        for each in paid
    ]
    so_far = [each.own_price_alignment for each in paid]
    _record(paid, Part.PRICE_ALIGNMENT, exact, so_far, context.run, Decimal(repr(rate_pct)))


def _make_good_coupons(paid: Sequence[Settlement], run: Run) -> None:
    """Work out that day's coupons on the contracts that it had, and the market data that there is now."""
    then = paid[0].run
    again = Run(
        day=then.day, at=run.at, market_mark=run.market_mark, parameters=then.parameters, is_sandbox=then.is_sandbox
    )
    pricer = Context(again).pricer
    contracts = holdings.live_at(then.event_mark).filter(account__in=[each.account_id for each in paid])
    held = holdings.by_account(contracts, min(each.since for each in paid))
    exact = []
    for each in paid:
        in_currency = [holding for holding in held[each.account_id] if paid_in(holding.terms) == each.currency]
        exact.append(sum(pricer.due(holding, each.since)[0] for holding in in_currency))
    earlier = Difference.objects.filter(settlement__in=paid, part=Part.COUPONS)
    made_good = dict(earlier.values_list("settlement").annotate(Sum("amount")))
    so_far = [each.own_coupons + made_good.get(each.pk, 0) for each in paid]
    _record(paid, Part.COUPONS, exact, so_far, run)


def _record(
    paid: Sequence[Settlement],
    part: str,
    exact: Sequence[float],
    so_far: Sequence[Decimal],
    run: Run,
    rate_pct: Decimal | None = None,
) -> None:
    owed = money.rounded_together(exact, paid[0].currency)
    Difference.objects.bulk_create(
        Difference(settlement=settlement, part=part, amount=right - before, rate_pct=rate_pct, found_by=run)
        for settlement, right, before in zip(paid, owed, so_far, strict=True)
        if right != before
    )


def hand_over(source: Account, target: Account | None) -> None:
    """Have what is still to be made good on an account's cash go to another, or with none, be left to the house."""
    mark = Settlement.objects.aggregate(mark=Max("pk", default=0))["mark"]
    Handover.objects.create(source=source, target=target, settlement_mark=mark)


def unpaid_differences() -> dict[int, dict[str, list[Difference]]]:
    """Return the differences that no day's cash has paid yet, by the id of their payee and then by currency."""
    waiting = Difference.objects.filter(paid_with=None, is_left_to_house=False)
    differences = list(waiting.select_related("settlement").order_by("pk"))
    oldest = min((each.settlement_id for each in differences), default=0)
    handovers = list(Handover.objects.filter(settlement_mark__gte=oldest).order_by("pk")) if differences else []
    unpaid: dict[int, dict[str, list[Difference]]] = defaultdict(lambda: defaultdict(list))
    for each in differences:
        if payee := _payee(each.settlement, handovers):
            unpaid[payee][each.settlement.currency].append(each)
        else:
            waiting.filter(pk=each.pk).update(is_left_to_house=True)
    return unpaid


def _payee(settlement: Settlement, handovers: Sequence[Handover]) -> int | None:
    payee: int | None = settlement.account_id
    for each in handovers:
        if each.source_id == payee and each.settlement_mark >= settlement.pk:
            payee = each.target_id
    return payee


def warn_of_overdue_fixings(context: Context, now: datetime) -> None:
    """Tell risk of cash that still rests on an overdue fixing. Its contracts may have ended, so no account fails."""
    awaited = {each.estimate for each in AwaitedFixing.objects.all()}
    if overdue := sorted(each for each in awaited if context.market.is_overdue(_due_on(each))):
        listed = words.listed((f"{each.name} for {each.day}" for each in overdue), "and", most=5)
        text = f"Cash that was paid on an estimate waits for overdue fixings: {listed}. Upload them to make it good."
        notices.tell_staff(Role.RISK, text, link=reverse("market"), at=now, by_email=True)


def _due_on(fixing: Estimate) -> date:
    if fixing.kind == FIXING:
        return publication.published_on(indices.named(fixing.name, ""), fixing.day)
    return fixing.day
