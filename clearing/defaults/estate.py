"""Where each open default stands now: its loss, and what there is to meet it."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Q, Sum

from clearing.defaults import fund, managing
from clearing.defaults.models import Charge, CloseOut, Cost, Haircut, Period, Policy, Portfolio, Stake
from clearing.defaults.rules import waterfall
from clearing.defaults.rules.waterfall import ZERO, Mutual, Waterfall
from clearing.margin.models import Position
from clearing.trades.models import Contract
from collateral import calls, seizing
from collateral.models import Call
from collateral.pricing import Prices
from portal import money, words
from portal.models import Account


def stakes(close_out: CloseOut) -> list[Stake]:
    """With the defaulter's own accounts in services that have closed, since what is left there is its own too."""
    here = Q(close_out=close_out)
    closed = Q(close_out__default=close_out.default_id, close_out__closed_at__isnull=False)
    found = Stake.objects.filter(here | closed).select_related("account__member", "account__service", "book__account")
    own_first = found.order_by("-close_out__closed_at", "account")
    return [each for each in own_first if each.close_out_id == close_out.pk or not each.is_client]


def valued(accounts: Sequence[tuple[Account, bool]], currency: str, today: date) -> list[waterfall.Stake]:
    """Each account, and whether it is a client's. Its result is the cash that is unpaid or withheld."""
    prices = Prices([], today)
    owed = defaultdict[int, Decimal](Decimal)
    unpaid = calls.due().filter(purpose=Call.Purpose.CASH, account__in=[each for each, _ in accounts])
    for pk, asset, amount in unpaid.values_list("account", "asset", "amount"):
        owed[pk] += amount * prices.worth(asset, currency)
    lots = seizing.at_market([each for each, _ in accounts], currency, today)
    return [
        waterfall.Stake(each.code, is_client, money.rounded(-owed[each.pk], currency), seizing.worth(lots[each.pk]))
        for each, is_client in accounts
    ]


def _mutual(service: str, together: Sequence[CloseOut]) -> Mutual:
    """What those that have closed left to the others. A later defaulter was a survivor of the earlier ones."""
    held = fund.held(service)
    further = defaultdict[str, Decimal](Decimal)
    paid = Call.objects.filter(levies__close_out__in=together, status=Call.Status.PAID)
    further.update(paid.values_list("account__code").annotate(Sum("amount")))
    house_layer = Policy.objects.get().house_layer
    for fall in (run(each.inputs) for each in together if each.inputs):
        house_layer -= fall.layer("house_layer").used
        for code, amount in fall.layer("further_calls").taken.items():
            further[code] -= amount
    calls_left = {code: max(min(further[code], amount), ZERO) for code, amount in held.items()}
    return {
        "house_layer": {"": house_layer},
        "contributions": {code: amount - calls_left[code] for code, amount in held.items()},
        "further_calls": calls_left,
        "haircuts": {},
    }


def _unspent_haircuts(period: Period) -> dict[str, Decimal]:
    cut = defaultdict[str, Decimal](Decimal)
    for (code, _), last in standing_haircuts(period).items():
        cut[code] += last.kept_gbp
    for each in Charge.objects.filter(close_out__period=period, layer="haircuts").select_related("account"):
        cut[each.account.code] -= each.amount
    return dict(cut)


def standing_haircuts(period: Period) -> dict[tuple[str, str], Haircut]:
    """The last of each account and currency."""
    rows = Haircut.objects.filter(day__period=period).order_by("account_id", "currency", "-pk")
    return {
        (each.account.code, each.currency): each
        for each in rows.distinct("account_id", "currency").select_related("account")
    }


def inputs(service: str, today: date, without: Collection[Period] = ()) -> dict[CloseOut, dict[str, Any]]:
    """Of each open default's waterfall. They draw on what is mutual in the order of their declaration.

    Haircuts are for the defaults of their own period alone.
    """
    together = managing.overlapping(service)
    found = {}
    left = _mutual(service, together)
    period = None
    for close_out in (each for each in together if not each.closed_at):
        shared = {name: dict(held) for name, held in left.items()}
        if close_out.period != period:
            period = close_out.period
            shared["haircuts"] = _unspent_haircuts(period) if period and period not in without else {}
        own = valued([(each.account, each.is_client) for each in stakes(close_out)], close_out.currency, today)
        contribution = sum(
            (shared[name].pop(each.account, ZERO) for name in ("contributions", "further_calls") for each in own), ZERO
        )
        found[close_out] = {
            "stakes": [asdict(each) for each in own],
            "contribution": contribution,
            "mutual": shared,
            "overlapping": [each.pk for each in together],
        }
        left = run(found[close_out]).left
    return found


def run(kept: dict[str, Any]) -> Waterfall:
    own = [
        waterfall.Stake(**each | {name: Decimal(each[name]) for name in ("result", "collateral")})
        for each in kept["stakes"]
    ]
    others = {name: {code: Decimal(amount) for code, amount in held.items()} for name, held in kept["mutual"].items()}
    return waterfall.run(own, Decimal(kept["contribution"]), others)


def waterfall_of(close_out: CloseOut, today: date) -> Waterfall:
    return run(close_out.inputs or inputs(close_out.service_id, today)[close_out])


def unfinished(close_out: CloseOut) -> str:
    """What must happen before all its contracts are gone and paid for."""
    accounts = [*close_out.stakes.values_list("account", flat=True), *close_out.books.values_list("account", flat=True)]
    holders = Contract.objects.live().filter(account__in=accounts).values_list("account__code", flat=True)
    if codes := sorted(set(holders)):
        return f"Contracts remain in {words.listed(codes, 'and')}. They must port, or be taken over and sold."
    sold = Portfolio.objects.filter(book__close_out=close_out, status=Portfolio.Status.SOLD)
    if (
        sold.filter(result=None).exists()
        or Cost.objects.filter(book__close_out=close_out, result=None).exists()
        or Position.objects.filter(account__in=accounts).exclude(settled={}).exists()
    ):
        return "The next morning's margin run has yet to settle its last cash."
    for each in sold.filter(winner__member__in_default=False).select_related("winner", "result"):
        if each.result and calls.due().filter(purpose=Call.Purpose.CASH, account=each.winner, day=each.result.day):
            return f"The Morning Call that has the price of {str(each).lower()} is not yet paid."
    return ""
