"""The invariants of credit events, for `novate verify`."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.db.models import F, QuerySet, Sum

from clearing.events.models import Pair, Payment
from clearing.trades.models import Contract, Event
from collateral.models import Entry, Line
from collateral.models.ledger import posted_for


def breaches() -> Iterator[str]:
    """Yield a sentence for each way in which the events' payments, contracts or pairs do not add up."""
    yield from _unbalanced_cash_amounts()
    yield from _differences_from_the_ledger()
    yield from _lost_notional_and_coupon()
    for pair in Pair.objects.open().exclude(bought__ended_by=None, sold__ended_by=None):
        yield f"pair {pair.pk} is open, on a contract that has ended"


def _unbalanced_cash_amounts() -> Iterator[str]:
    cash = Payment.objects.values_list("announcement", "contract__terms__currency").annotate(net=Sum("cash_amount"))
    for event_id, currency, total in cash.exclude(net=0):
        yield f"the {currency} cash amounts of event {event_id} sum to {total}"


def _differences_from_the_ledger() -> Iterator[str]:
    gaps = defaultdict[tuple[str, str], Decimal](Decimal)
    paid = Payment.objects.values_list("contract__account__code", "contract__terms__currency")
    for code, currency, total in paid.annotate(net=Sum(F("cash_amount") + F("rebate") + F("upfront"))):
        gaps[code, currency] += total
    posted = Line.objects.filter(posted_for(Entry.Kind.CREDIT_EVENT), book=Line.Book.CASH_DUE)
    for code, currency, total in posted.values_list("account__code", "asset").annotate(total=Sum("amount")):
        gaps[code, currency] -= total
    for (code, currency), gap in gaps.items():
        if gap:
            yield f"the {currency} event payments of {code} differ from the ledger by {gap}"


def _lost_notional_and_coupon() -> Iterator[str]:
    """Report, by event and account, what was ended, and neither created again nor settled."""
    lost_notional = defaultdict[tuple[int, int], Decimal](Decimal)
    lost_coupon = defaultdict[tuple[int, int], Decimal](Decimal)
    # The rows, the path from one of them to its contract, that contract's event, and the sign with which it counts.
    sources: list[tuple[QuerySet[Any], str, str, int]] = [
        (Contract.objects.all(), "", "ended_by", 1),
        (Contract.objects.all(), "", "created_by", -1),
        (Payment.objects.all(), "contract__", "ended_by", -1),
    ]
    for rows, via, event, sign in sources:
        of_names = rows.filter(**{f"{via}{event}__kind__in": Event.OF_A_NAME})
        grouped = of_names.values_list(f"{via}{event}", f"{via}account")
        sums = grouped.annotate(net=Sum("position"), cost=Sum(F("position") * F(f"{via}rate") / 100))
        for event_id, account_id, notional, coupon in sums:
            lost_notional[event_id, account_id] += sign * notional
            lost_coupon[event_id, account_id] += sign * coupon
    for (event_id, account_id), notional in sorted(lost_notional.items()):
        coupon = lost_coupon[event_id, account_id]
        if notional or abs(coupon) >= 1:
            yield f"event {event_id} lost a notional of {notional}, and a yearly coupon of {coupon:.2f}"
