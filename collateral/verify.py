from collections.abc import Iterator
from decimal import Decimal

from django.db.models import F, Q, Sum

from collateral.models import Balance, Call, Instruction, Line

NOTHING = Decimal("0.00")


def ledger() -> Iterator[str]:
    for row in Line.objects.values("entry", "asset").annotate(total=Sum("amount")).exclude(total=0).order_by("entry"):
        yield f"ledger entry {row['entry']} does not balance: its {row['asset']} lines sum to {row['total']}"

    withdrawals = Instruction.objects.filter(type=Instruction.Type.WITHDRAWAL, status__in=Instruction.OPEN)
    sources = (
        ("amount", Line.objects.filter(book=Line.Book.COLLATERAL), "ledger lines"),
        ("reserved", withdrawals, "open withdrawals"),
    )
    for figure, rows, name in sources:
        expected = {
            (code, asset): total
            for code, asset, total in rows.values_list("account__code", "asset").annotate(Sum("amount"))
        }
        kept = {
            (code, asset): total for code, asset, total in Balance.objects.values_list("account__code", "asset", figure)
        }
        for key in sorted(expected | kept):
            if expected.get(key, NOTHING) != kept.get(key, NOTHING):
                yield (
                    f"the {key[1]} balance of {key[0]} has {figure} {kept.get(key, NOTHING)}, "
                    f"but its {name} sum to {expected.get(key, NOTHING)}"
                )

    posted = Line.objects.filter(book=Line.Book.CASH_DUE).values_list("account__code", "asset").annotate(Sum("amount"))
    unpaid = Call.objects.filter(status=Call.Status.DUE, purpose=Call.Purpose.CASH)
    gaps = {(code, asset): total for code, asset, total in posted}
    for code, asset, total in unpaid.values_list("account__code", "asset").annotate(Sum("amount")):
        gaps[code, asset] = gaps.get((code, asset), NOTHING) + total
    for (code, asset), gap in sorted(gaps.items()):
        if gap:
            yield f"the {asset} cash payments of {code} differ from its open calls by {gap}"

    own_lines = Q(entry__lines__account=F("account"), entry__lines__asset=F("asset"))
    settled = Instruction.objects.filter(status=Instruction.Status.SETTLED)
    for instruction in settled.annotate(posted=Sum("entry__lines__amount", filter=own_lines)).order_by("pk").iterator():
        if instruction.posted != instruction.signed_amount:
            yield f"instruction {instruction.pk} settled {instruction.signed_amount}, but posted {instruction.posted}"
