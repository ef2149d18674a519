from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.db.models import F, QuerySet, Sum

from clearing.events.models import Pair, Payment
from clearing.trades.models import Contract, Event
from collateral.models import Line


def breaches() -> Iterator[str]:
    cash = Payment.objects.values_list("announcement", "contract__terms__currency").annotate(net=Sum("cash_amount"))
    for event_id, currency, total in cash.exclude(net=0):
        yield f"the {currency} cash amounts of event {event_id} sum to {total}"

    gaps = defaultdict[tuple[str, str], Decimal](Decimal)
    paid = Payment.objects.values_list("contract__account__code", "contract__terms__currency")
    posted = Line.objects.filter(book=Line.Book.CASH_DUE, entry__key__startswith="credit_event:")
    for code, currency, total in (
        *paid.annotate(net=Sum(F("cash_amount") + F("rebate") + F("upfront"))),
        *posted.values_list("account__code", "asset").annotate(total=-Sum("amount")),
    ):
        gaps[code, currency] += total
    yield from (
        f"the {key[1]} event payments of {key[0]} differ from the ledger by {gap}" for key, gap in gaps.items() if gap
    )

    # By event and account, the notional and the coupon that were ended, and neither created again nor settled.
    lost: dict[tuple[int, int], list[Decimal]] = defaultdict(lambda: [Decimal(0), Decimal(0)])
    tables: list[tuple[QuerySet[Any], str, str, int]] = [
        (Contract.objects.all(), "", "ended_by", 1),
        (Contract.objects.all(), "", "created_by", -1),
        (Payment.objects.all(), "contract__", "ended_by", -1),
    ]
    for rows, via, event, sign in tables:
        sums = rows.filter(**{f"{via}{event}__kind__in": Event.OF_A_NAME}).values_list(via + event, f"{via}account")
        for event_id, account_id, *figures in sums.annotate(
            net=Sum("position"), cost=Sum(F("position") * F(f"{via}rate") / 100)
        ):
            lost[event_id, account_id] = [
                old + sign * new for old, new in zip(lost[event_id, account_id], figures, strict=True)
            ]
    for (event_id, _), (notional, coupon) in sorted(lost.items()):
        if notional or abs(coupon) >= 1:
            yield f"event {event_id} lost a notional of {notional}, and a yearly coupon of {coupon:.2f}"

    for pair in Pair.objects.open().exclude(bought__ended_by=None, sold__ended_by=None):
        yield f"pair {pair.pk} is open, on a contract that has ended"
