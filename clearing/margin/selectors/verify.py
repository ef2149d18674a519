"""The invariants of margin. Each function yields a sentence for every breach that it finds."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.db.models import Sum

from clearing.margin.models import Adjustment, Position, Settlement
from clearing.margin.selectors import holdings, workings
from clearing.trades.models import Contract
from clearing.valuation.rules.curves import Unpriceable
from collateral.models import Cover, Entry, Line
from collateral.models.ledger import posted_for

# A stored figure is a sum of many floats, added in another order. It may be out by this share, and one unit.
TOLERANCE = Decimal("1e-6")


def variation_margin() -> Iterator[str]:
    """Yield a breach wherever an account's settled value differs from its ledger lines or its daily statements."""
    positions = list(Position.objects.select_related("account").defer("pnl", "nets"))
    paid = Line.objects.filter(posted_for(Entry.Kind.VARIATION_MARGIN), book=Line.Book.CASH_DUE)
    adjusted = Adjustment.objects.values_list("account__code", "currency").annotate(Sum("amount"))
    sources: dict[str, list[Any]] = {
        "ledger lines": [
            *paid.values_list("account__code", "asset").annotate(total=Sum("amount")),
            *adjusted.exclude(cause=Adjustment.Cause.BACKLOADING),
        ],
        "daily statements": [
            *Settlement.objects.values_list("account__code", "currency").annotate(Sum("variation_margin")),
            *adjusted,
        ],
    }
    settled = {(each.account.code, ccy): Decimal(value) for each in positions for ccy, value in each.settled.items()}
    for name, rows in sources.items():
        sums = defaultdict[tuple[str, str], Decimal](Decimal)
        for code, currency, total in rows:
            sums[code, currency] += total
        for code, currency in sorted(sums | settled):
            value = settled.get((code, currency), 0)
            total = sums.get((code, currency), 0)
            if total != value:
                yield f"{code} has settled {currency} {value}, but its {name} sum to {total}"
    yield from _unbalanced_currencies(positions, settled)


def _unbalanced_currencies(positions: list[Position], settled: dict[tuple[str, str], Decimal]) -> Iterator[str]:
    """Yield a breach for each currency whose settled values do not sum to zero across the house."""
    # An account that caught up on its own was rounded on its own, which the next day's run makes good.
    latest = max((each.paid_to for each in positions), default=None)
    rounded_together = Settlement.objects.filter(day=latest).values("run").distinct().count() <= 1 if latest else True
    if rounded_together and len({each.paid_to for each in positions}) == 1:
        totals = defaultdict[str, Decimal](Decimal)
        for (_, currency), value in settled.items():
            totals[currency] += value
        yield from (f"{currency} variation margin sums to {total}" for currency, total in totals.items() if total)


def figures() -> Iterator[str]:
    """Yield a breach wherever an account's requirement is not what its live contracts come to, worked out afresh."""
    covers = Cover.objects.in_bulk()
    mark = holdings.event_mark()
    for position in Position.objects.select_related("figure__run", "figure__account__member").defer("pnl", "nets"):
        figure = position.figure
        code = position.figure.account.code
        if figure.requirement is None:
            continue
        if covers[position.pk].requirement != figure.requirement:
            yield (
                f"{code} has a requirement of {figure.requirement}, "
                f"but is covered for {covers[position.pk].requirement}"
            )
        figure.event_mark = mark
        try:
            afresh = workings.FigureWorkings(figure).margin.requirement
        except Unpriceable as fault:
            yield f"the requirement of {code} cannot be calculated again: {fault}"
            continue
        if abs(afresh - figure.requirement) > 1 + TOLERANCE * afresh:
            yield f"{code} has a requirement of {figure.requirement}, but its contracts come to {afresh}"
    unmargined = Contract.objects.live().filter(account__position=None, account__cover__failure="")
    for code in unmargined.values_list("account__code", flat=True).distinct():
        yield f"{code} holds contracts, and has no margin"
