"""The checks that the ledger balances, and agrees with the balances, calls and instructions."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet, Sum

from collateral.models import Balance, Call, Instruction, Line

NOTHING = Decimal("0.00")


def ledger_breaches() -> Iterator[str]:
    """Yield a sentence for each way in which the ledger is out of balance, or differs from what it records."""
    yield from _unbalanced_entries()
    yield from _wrong_balances()
    yield from _uncalled_cash()
    yield from _misposted_instructions()


def _unbalanced_entries() -> Iterator[str]:
    for row in Line.objects.values("entry", "asset").annotate(total=Sum("amount")).exclude(total=0).order_by("entry"):
        yield f"ledger entry {row['entry']} does not balance: its {row['asset']} lines sum to {row['total']}"


def _wrong_balances() -> Iterator[str]:
    lodged = Line.objects.filter(book=Line.Book.COLLATERAL)
    sources = (("amount", _sums(lodged), "ledger lines"), ("reserved", reserved_at(None), "open withdrawals"))
    for figure, expected, name in sources:
        kept = {
            (code, asset): total for code, asset, total in Balance.objects.values_list("account__code", "asset", figure)
        }
        for key in sorted(expected | kept):
            if expected.get(key, NOTHING) != kept.get(key, NOTHING):
                yield (
                    f"the {key[1]} balance of {key[0]} has {figure} {kept.get(key, NOTHING)}, "
                    f"but its {name} sum to {expected.get(key, NOTHING)}"
                )


def _uncalled_cash() -> Iterator[str]:
    gaps = _sums(Line.objects.filter(book=Line.Book.CASH_DUE, account__member__is_house=False))
    for key, total in _sums(Call.objects.filter(status=Call.Status.DUE, purpose=Call.Purpose.CASH)).items():
        gaps[key] = gaps.get(key, NOTHING) + total
    for (code, asset), gap in sorted(gaps.items()):
        if gap:
            yield f"the {asset} cash payments of {code} differ from its open calls by {gap}"


def _misposted_instructions() -> Iterator[str]:
    settled = Instruction.objects.whole().filter(status=Instruction.Status.SETTLED).order_by("pk")
    for instruction in settled.prefetch_related("entry__lines").iterator(chunk_size=1000):
        lines = instruction.entry.lines.all() if instruction.entry else ()
        for leg in instruction.legs:
            own = (
                line.amount for line in lines if (line.account_id, line.asset_id) == (leg.account.pk, leg.asset.code)
            )
            if (posted := sum(own, NOTHING)) != leg.amount:
                yield f"instruction {instruction.pk} settled {leg.amount}, but posted {posted}"


def _sums(rows: QuerySet[Any]) -> dict[tuple[str, str], Decimal]:
    return {
        (code, asset): total
        for code, asset, total in rows.values_list("account__code", "asset").annotate(Sum("amount"))
    }


def reserved_at(moment: datetime | None, **where: Any) -> dict[tuple[str, str], Decimal]:
    """Return by account code and asset what instructions and repayments held back at a moment, or hold back now."""
    outgoing = Instruction.objects.filter(**where).exclude(type=Instruction.Type.DEPOSIT)
    repayments = Call.objects.filter(**where, purpose=Call.Purpose.REPAYMENT)
    still_open = Q(closed_at=None) | Q(closed_at__gte=moment) if moment else Q(closed_at=None)
    if moment:
        outgoing = outgoing.filter(entered_at__lt=moment)
        repayments = repayments.filter(issued_at__lt=moment)
    totals = _sums(outgoing.filter(still_open))
    for key, total in _sums(repayments.filter(still_open)).items():
        totals[key] = totals.get(key, NOTHING) - total
    return totals
