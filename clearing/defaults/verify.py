from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from django.db.models import F, Sum

from clearing.defaults import estate, fund
from clearing.defaults.models import Attribution, Book, Cap, CloseOut, Haircut, Result
from collateral.models import Line


def breaches() -> Iterator[str]:
    yield from (f"the contribution of {code} is {amount}" for code, amount in fund.held().items() if amount < 0)

    parts = Result.objects.annotate(parts=Sum("attributions__amount", default=0))
    for each in parts.exclude(parts=F("npv_change") - F("hedge_costs") + F("sale_result")):
        yield f"result {each.pk} is {each.total}, and its attributions sum to {each.parts}"

    cash = Line.objects.filter(book=Line.Book.CASH_DUE).values_list("account__code", "asset")
    for code, asset, left in (
        cash.filter(account__in=Book.objects.values("account")).annotate(net=Sum("amount")).exclude(net=0)
    ):
        yield f"{asset} {left} in {code} is attributed to nobody"

    for name, prefix, rows in (
        (
            "attributions",
            "default:attribution:",
            Attribution.objects.values_list("account__code", "account__service__base_currency").annotate(Sum("amount")),
        ),
        ("haircuts", "haircut:", Haircut.objects.values_list("account__code", "currency").annotate(Sum("adjustment"))),
    ):
        gaps = defaultdict[tuple[str, str], Decimal](Decimal)
        for code, asset, amount in (*rows, *cash.filter(entry__key__startswith=prefix).annotate(net=-Sum("amount"))):
            gaps[code, asset] += amount
        yield from (
            f"the {key[1]} {name} of {key[0]} differ from the ledger by {gap}" for key, gap in gaps.items() if gap
        )

    yield from (
        f"{each.member} has passed its loss distribution cap" for each in Cap.objects.all() if each.taken >= each.limit
    )

    for close_out in CloseOut.objects.whole().exclude(inputs=None):
        fall = estate.run(close_out.inputs or {})
        mutual = sum(fall.layer(name).used for name in ("contributions", "further_calls", "haircuts"))
        if mutual != (charged := sum(each.amount for each in close_out.charges.all())):
            yield f"survivors owed {mutual} for close-out {close_out.pk}, and were charged {charged}"
