"""The invariants of defaults, for `novate verify`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from django.db.models import F, Q, QuerySet, Sum

from clearing.defaults.models import Attribution, Book, Cap, CloseOut, Haircut, Result
from clearing.defaults.selectors import fund as fund_selectors
from clearing.defaults.selectors import waterfalls as waterfall_selectors
from collateral.models import Entry, Line
from collateral.models.ledger import posted_for


def breaches() -> Iterator[str]:
    """Yield a line for each way in which the funds, attributions, haircuts or charges do not add up."""
    for code, amount in fund_selectors.paid_in().items():
        if amount < 0:
            yield f"the contribution of {code} is {amount}"

    results = Result.objects.annotate(parts=Sum("attributions__amount", default=0))
    for result in results.exclude(parts=F("npv_change") - F("hedge_costs") + F("sale_result")):
        yield f"result {result.pk} is {result.total}, and its attributions sum to {result.parts}"

    in_books = _cash_due().filter(account__in=Book.objects.values("account"))
    for code, asset, left in in_books.annotate(net=Sum("amount")).exclude(net=0):
        yield f"{asset} {left} in {code} is attributed to nobody"

    attributions = Attribution.objects.values_list("account__code", "account__service__base_currency")
    is_attribution = posted_for(Entry.Kind.DEFAULT, subject="attribution")
    yield from _gaps_with_ledger("attributions", attributions.annotate(Sum("amount")), is_attribution)
    haircuts = Haircut.objects.values_list("account__code", "currency")
    yield from _gaps_with_ledger("haircuts", haircuts.annotate(Sum("adjustment")), posted_for(Entry.Kind.HAIRCUT))

    for cap in Cap.objects.all():
        if cap.taken >= cap.limit:
            yield f"{cap.member} has passed its loss distribution cap"

    for close_out in CloseOut.objects.whole().exclude(inputs=None):
        waterfall = waterfall_selectors.from_inputs(close_out.inputs or {})
        owed = sum(waterfall.layer(name).used for name in ("contributions", "further_calls", "haircuts"))
        charged = sum(each.amount for each in close_out.charges.all())
        if owed != charged:
            yield f"survivors owed {owed} for close-out {close_out.pk}, and were charged {charged}"


def _cash_due() -> QuerySet[Line, Any]:
    return Line.objects.filter(book=Line.Book.CASH_DUE).values_list("account__code", "asset")


def _gaps_with_ledger(name: str, totals: Iterable[Any], is_for_them: Q) -> Iterator[str]:
    """Compare totals, each a code, a currency and an amount, with the ledger lines that were posted for them."""
    posted = _cash_due().filter(is_for_them).annotate(net=-Sum("amount"))
    gaps = defaultdict[tuple[str, str], Decimal](Decimal)
    for code, asset, amount in (*totals, *posted):
        gaps[code, asset] += amount
    for (code, asset), gap in gaps.items():
        if gap:
            yield f"the {asset} {name} of {code} differ from the ledger by {gap}"
