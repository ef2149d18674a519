"""Making good the cash that was paid on an estimate.

Each run looks for the fixings that earlier cash awaits. Where one has arrived or been corrected, it
works that day's cash out again for the whole house, so that the differences sum to zero. An account's next day's cash
pays its differences.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db.models import F, Max, Sum
from django.urls import reverse

from clearing.margin.models import AwaitedFixing, Difference, Handover, Run, Settlement
from clearing.margin.rules import cash
from clearing.margin.rules.cash import Cash
from clearing.margin.selectors import holdings
from clearing.margin.selectors.context import Context
from clearing.market.rules import publication
from clearing.market.rules.market_data import FIXING, LONGEST_GAP_DAYS
from clearing.market.selectors import source
from clearing.products.rules import indices
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.estimates import Estimate
from clearing.valuation.rules.holdings import paid_in
from portal import money, notices, words
from portal.models import Account
from portal.roles import Role

Part = AwaitedFixing.Part
CORRECTIONS_REACH = timedelta(days=31)  # Older cash is mended by treasury, with a correction.


@dataclass(frozen=True, order=True)
class Batch:
    """One part of the cash that one run paid in one currency. It is rounded, and so redone, across the house."""

    run_id: int
    currency: str
    part: str


def await_fixings(paid: Iterable[tuple[Settlement, Cash]]) -> None:
    """Remember which fixings each of these settlements was paid without."""
    awaited = []
    for settlement, owed in paid:
        by_part = {Part.PRICE_ALIGNMENT: owed.interest_estimates, Part.COUPONS: owed.coupon_estimates}
        for part, estimates in by_part.items():
            awaited += [AwaitedFixing(settlement=settlement, part=part, **vars(each)) for each in sorted(estimates)]
    AwaitedFixing.objects.bulk_create(awaited)


def find_differences(context: Context) -> None:
    """Record what is owed on each earlier day's cash whose fixings have arrived, or been corrected, for this run."""
    arrived: dict[Batch, list[AwaitedFixing]] = {batch: [] for batch in _resting_on_corrections(context.run)}
    for each in AwaitedFixing.objects.select_related("settlement").order_by("pk"):
        if each.estimate.has_arrived(context.market):
            batch = Batch(each.settlement.run_id, each.settlement.currency, each.part)
            arrived.setdefault(batch, []).append(each)
    for batch, awaited in arrived.items():
        paid = list(Settlement.objects.filter(run=batch.run_id, currency=batch.currency).order_by("pk"))
        # If that day's cash cannot be worked out just now, its fixings stay awaited until it can.
        with suppress(Unpriceable):
            if batch.part == Part.COUPONS:
                _make_good_coupons(paid, context.run)
            else:
                _make_good_interest(paid, context)
            AwaitedFixing.objects.filter(pk__in=[each.pk for each in awaited]).delete()


def _resting_on_corrections(run: Run) -> list[Batch]:
    """Return the recent cash that may have used a figure which has been corrected since the run before this one."""
    last_mark = Run.objects.filter(pk__lt=run.pk).order_by("pk").values_list("market_mark", flat=True).last()
    recent = Settlement.objects.filter(day__gte=run.day - CORRECTIONS_REACH)
    if not recent.exists():
        return []
    batches = set()
    for kind, name, day in source.corrections(last_mark or 0, run.market_mark):
        # Every NDF is settled in dollars.
        currency = indices.named(name, "").currency if kind == FIXING else "USD"
        later = recent.filter(currency=currency, day__gt=day)
        rows_by_part = {Part.COUPONS: later.exclude(coupons=F("coupons_made_good"))}
        if kind == FIXING:
            rows_by_part[Part.PRICE_ALIGNMENT] = later.filter(since__lte=day + timedelta(days=LONGEST_GAP_DAYS))
        for part, rows in rows_by_part.items():
            batches |= {Batch(run_id, currency, part) for run_id in rows.values_list("run", flat=True)}
    return sorted(batches)


def _make_good_interest(paid: Sequence[Settlement], context: Context) -> None:
    """Work out these settlements' price alignment interest on the published rates, and record the differences."""
    exact = []
    rates_pct = {}
    for each in paid:
        rate_pct = 0.0
        if each.interest_rate_pct is not None:
            rate_pct = context.market.mean_overnight_rate(each.currency, each.since, each.day)
            rates_pct[each.pk] = round(Decimal(rate_pct), 8)
        held = each.value - each.variation_margin
        exact.append(cash.price_alignment(held, each.currency, rate_pct, (each.day - each.since).days))
    _record(paid, Part.PRICE_ALIGNMENT, exact, context.run, rates_pct)


def _make_good_coupons(paid: Sequence[Settlement], run: Run) -> None:
    """Work out these settlements' coupons on their day's contracts and today's data, and record the differences."""
    original = paid[0].run
    # This run is never saved. It only gives the pricer the original day with the newer market data.
    rerun = Run(
        day=original.day,
        at=run.at,
        market_mark=run.market_mark,
        parameters=original.parameters,
        is_sandbox=original.is_sandbox,
    )
    pricer = Context(rerun).pricer
    contracts = holdings.live_at(original.event_mark).filter(account__in=[each.account_id for each in paid])
    held = holdings.by_account(contracts, min(each.since for each in paid))
    exact = []
    for each in paid:
        in_currency = [holding for holding in held[each.account_id] if paid_in(holding.terms) == each.currency]
        exact.append(sum(pricer.due(holding, each.since)[0] for holding in in_currency))
    _record(paid, Part.COUPONS, exact, run, {})


def _record(
    paid: Sequence[Settlement], part: str, exact: Sequence[float], run: Run, rates_pct: Mapping[int, Decimal]
) -> None:
    """Record how each settlement's exact amount differs from what it paid and what has been made good so far."""
    earlier = Difference.objects.filter(settlement__in=paid, part=part)
    made_good = dict(earlier.values_list("settlement").annotate(Sum("amount")))
    differences = []
    for each, owed in zip(paid, money.rounded_together(exact, paid[0].currency), strict=True):
        own = each.own_coupons if part == Part.COUPONS else each.own_price_alignment
        amount = owed - own - made_good.get(each.pk, 0)
        if amount:
            rate_pct = rates_pct.get(each.pk)
            differences.append(Difference(settlement=each, part=part, amount=amount, rate_pct=rate_pct, found_by=run))
    Difference.objects.bulk_create(differences)


def hand_over(source: Account, target: Account | None) -> None:
    """Send what is still to be made good on the source's cash to the target, or to the house if that is None."""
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
    """Return the id of the account that a difference on this cash now goes to, or None if it is the house's."""
    payee: int | None = settlement.account_id
    for each in handovers:
        if each.source_id == payee and each.settlement_mark >= settlement.pk:
            payee = each.target_id
    return payee


def warn_of_overdue_fixings(context: Context, now: datetime) -> None:
    """Tell risk of cash that still rests on an overdue fixing. Its contracts may have ended, so no account fails."""
    awaited = {each.estimate for each in AwaitedFixing.objects.all()}
    overdue = sorted(each for each in awaited if context.market.is_overdue(_due_on(each)))
    if overdue:
        listed = words.listed((f"{each.name} for {each.day}" for each in overdue), "and", most=5)
        text = f"Cash that was paid on an estimate waits for overdue fixings: {listed}. Upload them to make it good."
        notices.tell_staff(
            Role.RISK, text, link=reverse("market"), at=now, by_email=True, severity=notices.Severity.ACTION
        )


def _due_on(fixing: Estimate) -> date:
    if fixing.kind == FIXING:
        return publication.published_on(indices.named(fixing.name, ""), fixing.day)
    return fixing.day
