"""Each close-out's waterfall: its loss, and what there is to meet it."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Q, Sum

from clearing.defaults.models import Charge, CloseOut, Haircut, Period, Policy, Stake
from clearing.defaults.rules import waterfall
from clearing.defaults.rules.waterfall import ZERO, Mutual, Waterfall
from clearing.defaults.selectors import close_outs as close_out_selectors
from clearing.defaults.selectors import fund as fund_selectors
from collateral.models import Call
from collateral.rules import liquidation
from collateral.selectors import calls, coverage
from collateral.selectors.prices import Prices
from portal import money
from portal.models import Account


def stakes_that_count(close_out: CloseOut) -> list[Stake]:
    """Return the defaulter's accounts whose collateral counts in a close-out.

    Its own accounts in services that have closed are among them, since what is left there is its own too.
    """
    here = Q(close_out=close_out)
    closed = Q(close_out__default=close_out.default_id, close_out__closed_at__isnull=False)
    found = Stake.objects.filter(here | closed).select_related("account__member", "account__service", "book__account")
    own_first = found.order_by("-close_out__closed_at", "account")
    return [each for each in own_first if each.close_out_id == close_out.pk or not each.is_client]


def value_stakes(accounts: Sequence[tuple[Account, bool]], currency: str, today: date) -> list[waterfall.Stake]:
    """Return the result and collateral of each account, given with whether it is a client's.

    An account's result is the cash that is unpaid or withheld.
    """
    prices = Prices([], today)
    owed = defaultdict[int, Decimal](Decimal)
    unpaid = calls.due().filter(purpose=Call.Purpose.CASH, account__in=[each for each, _ in accounts])
    for pk, asset, amount in unpaid.values_list("account", "asset", "amount"):
        owed[pk] += amount * prices.worth(asset, currency)
    lots = coverage.lots_at_market([each for each, _ in accounts], currency, today)
    return [
        waterfall.Stake(
            each.code, is_client, money.rounded(-owed[each.pk], currency), liquidation.total_worth(lots[each.pk])
        )
        for each, is_client in accounts
    ]


def _mutual(service: str, together: Sequence[CloseOut]) -> Mutual:
    """Return what the house and the survivors can still be made to pay, after the close-outs that have closed.

    A later defaulter was a survivor of the earlier ones.
    """
    held = fund_selectors.paid_in(service)
    further = defaultdict[str, Decimal](Decimal)
    paid = Call.objects.filter(levies__close_out__in=together, status=Call.Status.PAID)
    further.update(paid.values_list("account__code").annotate(Sum("amount")))
    house_layer = Policy.objects.get().house_layer
    for close_out in together:
        if not close_out.inputs:
            continue
        booked = from_inputs(close_out.inputs)
        house_layer -= booked.layer("house_layer").used
        for code, amount in booked.layer("further_calls").taken.items():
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
    for (code, _), last in latest_haircuts(period).items():
        cut[code] += last.kept_gbp
    for each in Charge.objects.filter(close_out__period=period, layer="haircuts").select_related("account"):
        cut[each.account.code] -= each.amount
    return dict(cut)


def latest_haircuts(period: Period) -> dict[tuple[str, str], Haircut]:
    """Return a period's latest haircut for each account's code and currency."""
    rows = Haircut.objects.filter(day__period=period).order_by("account_id", "currency", "-pk")
    return {
        (each.account.code, each.currency): each
        for each in rows.distinct("account_id", "currency").select_related("account")
    }


def inputs_by_close_out(service: str, today: date, without: Collection[Period] = ()) -> dict[CloseOut, dict[str, Any]]:
    """Return the inputs of each open close-out's waterfall in a service, in the form in which they are stored.

    Close-outs draw on the mutual resources in the order of their declaration. Haircuts are for the defaults of their
    own period alone, and those of the periods in `without` are left out.
    """
    together = close_out_selectors.overlapping(service)
    found = {}
    left = _mutual(service, together)
    period = None
    for close_out in together:
        if close_out.closed_at:
            continue
        shared = {name: dict(held) for name, held in left.items()}
        if close_out.period != period:
            period = close_out.period
            shared["haircuts"] = _unspent_haircuts(period) if period and period not in without else {}
        own = value_stakes(
            [(each.account, each.is_client) for each in stakes_that_count(close_out)], close_out.currency, today
        )
        # What this defaulter paid into the fund is its own resource, and no longer a survivor's.
        contribution = ZERO
        for stake in own:
            contribution += shared["contributions"].pop(stake.account, ZERO)
            contribution += shared["further_calls"].pop(stake.account, ZERO)
        found[close_out] = {
            "stakes": [asdict(each) for each in own],
            "contribution": contribution,
            "mutual": shared,
            "overlapping": [each.pk for each in together],
        }
        left = from_inputs(found[close_out]).left
    return found


def from_inputs(kept: dict[str, Any]) -> Waterfall:
    """Return the waterfall that these inputs give, whether they are fresh or were stored as JSON."""
    own = [
        waterfall.Stake(each["account"], each["is_client"], Decimal(each["result"]), Decimal(each["collateral"]))
        for each in kept["stakes"]
    ]
    others = {name: {code: Decimal(amount) for code, amount in held.items()} for name, held in kept["mutual"].items()}
    return waterfall.run(own, Decimal(kept["contribution"]), others)


def for_close_out(close_out: CloseOut, today: date) -> Waterfall:
    """Return a close-out's waterfall as it was booked or, while it is open, as it stands today."""
    return from_inputs(close_out.inputs or inputs_by_close_out(close_out.service_id, today)[close_out])


def borne_by(member_id: int, result: Waterfall) -> list[tuple[waterfall.Layer, str, Decimal]]:
    """Return the layer, the account's code and the amount of all that a waterfall takes from one member."""
    own_codes = set(Account.objects.filter(member=member_id).values_list("code", flat=True))
    return [
        (layer, code, amount)
        for layer in result.layers
        for code, amount in layer.taken.items()
        if amount and code in own_codes
    ]
