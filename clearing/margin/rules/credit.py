"""The components that CDS alone have. Each is a function of the account's net position in each product."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from clearing.margin.rules.parameters import Parameters

ACCRUAL_BUSINESS_DAYS = 5


@dataclass(frozen=True, slots=True)
class Product:
    """One unit of notional bought, in the service's currency."""

    reference: str  # Its key.
    seniority: str
    worth: float  # Of the unit itself.
    value: float
    cs01: float
    accrual: float  # Its coupon over the next five Business Days.
    sellers_margin: float  # The initial margin of a house account that had sold it, and held nothing else.


Net = tuple[Product, float]  # Positive when protection is bought.


def _names(reference: str, parameters: Parameters) -> Iterable[tuple[str, float]]:
    """Return the names of an index with their weights, or a single name with a weight of one."""
    return parameters.reference(reference).weights.items() or [(reference, 1.0)]


def jumps(nets: Iterable[Net], parameters: Parameters) -> dict[str, float]:
    """Return what the account would pay if each name defaulted, with indices looked through."""
    sold: dict[tuple[str, str], float] = defaultdict(float)
    for product, net in nets:
        sold[product.reference, product.seniority] -= net * product.worth
    by_name: dict[str, float] = defaultdict(float)
    for (reference, seniority), amount in sold.items():
        for name, weight in _names(reference, parameters):
            # One that has defaulted is under credit event margin.
            if not parameters.reference(name).has_defaulted:
                by_name[name] += amount * weight * (1 - parameters.recovery(name, seniority))
    return by_name


def floor(nets: Iterable[Net], parameters: Parameters) -> float:
    """Return the least initial margin, which is a percentage of the net notional in each product."""
    return sum(abs(net) * each.worth * parameters.setting(each.reference, "floor_pct") / 100 for each, net in nets)


def liquidity(nets: Iterable[Net], parameters: Parameters) -> float:
    """Return the cost of closing out: half the bid-ask spread, widened past a threshold by the root of the size."""
    sizes: dict[str, float] = defaultdict(float)
    cs01s: dict[str, float] = defaultdict(float)
    for product, net in nets:
        sizes[product.reference] += abs(net) * product.worth
        cs01s[product.reference] += abs(net * product.cs01)
    return sum(
        cs01s[key]
        * parameters.setting(key, "bid_ask_bp")
        / 2
        * max(1, size / parameters.setting(key, "threshold")) ** 0.5
        for key, size in sizes.items()
    )


def accrued_fixed_amount(nets: Iterable[Net]) -> float:
    """Return the coupons that the protection bought will accrue over the next five Business Days."""
    return sum(net * product.accrual for product, net in nets if net > 0)


def _event_margin(product: Product, sold: float, parameters: Parameters) -> float:
    """Return what the seller of this much protection would pay on the names that have a credit event."""
    recoveries = (
        (parameters.reference(name).event_recovery(product.seniority), weight)
        for name, weight in _names(product.reference, parameters)
    )
    return sold * product.worth * sum(weight * (1 - each) for each, weight in recoveries if each is not None)


def credit_event(nets: Iterable[Net], parameters: Parameters, account: str = "") -> float:
    """Return the margin on protection that is sold on names whose credit events have yet to settle."""
    if not parameters.has_credit_events:
        return 0.0
    total = 0.0
    unsettled = {key: each.get(account, 0) for key, each in parameters.triggered.items()}
    for product, net in nets:
        sold = min(max(-net, 0), unsettled.get(product.reference, math.inf))
        if product.reference in unsettled:
            unsettled[product.reference] -= sold
        total += _event_margin(product, sold, parameters)
    return total


def over_the_cap(nets: Iterable[Net], parameters: Parameters, factor: float) -> Iterator[tuple[float, float]]:
    """Yield, for each single name sold, what comes off credit event margin and what then comes off initial margin.

    With the variation margin that its seller has paid, the two may not come to more than its notional.
    """
    for product, net in nets:
        if net < 0 and not parameters.reference(product.reference).weights:
            event = _event_margin(product, -net, parameters)
            initial = max(-net * product.sellers_margin * factor, floor([(product, net)], parameters))
            beyond = -net * (product.value - product.worth) + initial + event
            if beyond > 0:
                yield min(beyond, event), min(max(beyond - event, 0), initial)
