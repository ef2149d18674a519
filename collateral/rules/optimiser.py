"""The cheapest collateral that meets each account's needs, by linear program, and the moves that get there."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from collateral.rules import funds as fund_rules
from collateral.rules.funds import ZERO, Funds, Lot
from portal import solving
from portal.solving import Infeasible as Infeasible

# In basis points. It breaks ties, so that nothing is moved for no gain.
_COST_OF_MOVING = 0.001
# A user waits for the answer.
TIME_LIMIT_SECONDS = 20


@dataclass(frozen=True)
class Offer:
    """An asset that the member is willing to lodge or recall."""

    amount: Decimal  # What it has outside the house.
    cost_bp: Decimal
    euro_price: Decimal


@dataclass(frozen=True)
class Need:
    """What one account must end with, and what it has now."""

    funds: Funds
    spare: Decimal  # The excess to end with.
    lots: Mapping[str, Lot]  # For each offered asset, what the account has free of it.


@dataclass(frozen=True)
class Move:
    """One instruction of a plan: a withdrawal, a deposit or, with both legs, a substitution."""

    out: Lot | None
    into: Lot | None


def solve(needs: Sequence[Need], offers: Mapping[str, Offer]) -> list[dict[str, Decimal]]:
    """Return for each account what to lodge of each asset, or to recall if it is negative, in whole units.

    It raises `Infeasible` if the offers cannot meet the needs, and `solving.Unsolved` if the solver cannot tell.
    """
    pairs = [(index, code) for index in range(len(needs)) for code in offers]
    groups = [
        (index, limit)
        for index, need in enumerate(needs)
        for limit in fund_rules.by_limit([*need.funds.lots, *need.lots.values()])
        if limit
    ]
    if not pairs:
        return [{} for _ in needs]
    # The variables: what is lodged, what is recalled, and what counts of each issuer group.
    rows = []
    ceilings = []
    units = np.array([float(needs[index].lots[code].unit) for index, code in pairs])

    def worth(index: int, limit: object) -> list[float]:
        own = units * [each == index and needs[index].lots[code].limit == limit for each, code in pairs]
        return [*own, *-own]

    # Each account's cash, and what counts of its issuer groups, must together meet its need.
    for index, need in enumerate(needs):
        rows.append([-each for each in (*worth(index, None), *(float(owner == index) for owner, _ in groups))])
        held = fund_rules.by_limit(need.funds.lots).get(None, ZERO)
        ceilings.append(float(held - need.funds.requirement - need.funds.unpaid - need.spare))
    # No more of an issuer group counts than the account ends up holding.
    for index, limit in groups:
        rows.append([*(-each for each in worth(index, limit)), *(float(each == (index, limit)) for each in groups)])
        ceilings.append(float(fund_rules.by_limit(needs[index].funds.lots).get(limit, ZERO)))
    # No more of an asset is lodged than the member has.
    for code, offer in offers.items():
        rows.append([float(each == code) for _, each in pairs] + [0.0] * (len(pairs) + len(groups)))
        # Each account's share is rounded up, so a unit is kept back for all but one.
        ceilings.append(float(max(math.floor(offer.amount) - len(needs) + 1, 0)))
    prices = np.array([float(offers[code].euro_price) for _, code in pairs])
    costs = prices * [float(offers[code].cost_bp) for _, code in pairs]
    bounds: list[tuple[float, float | None]] = [(0, None)] * len(pairs)
    bounds += [(0, math.floor(needs[index].lots[code].quantity)) for index, code in pairs]
    bounds += [(0, float(limit.at(needs[index].funds.requirement))) for index, limit in groups]
    objective = [*costs + _COST_OF_MOVING * prices, *-costs + _COST_OF_MOVING * prices, *[0] * len(groups)]
    found = solving.minimise(
        objective, seconds=TIME_LIMIT_SECONDS, A_ub=rows, b_ub=ceilings, bounds=bounds, method="highs"
    )
    changes: list[dict[str, Decimal]] = [{} for _ in needs]
    for (index, code), lodged, recalled in zip(pairs, found, found[len(pairs) :], strict=False):
        if change := math.ceil(lodged - recalled - 1e-6):
            changes[index][code] = Decimal(change)
    return changes


def moves(need: Need, changes: Mapping[str, Decimal]) -> Iterator[Move]:
    """Yield the instructions that make these changes to one account, without leaving it short on the way.

    Pending inflows do not count as cover. So what the account cannot spare is substituted, worth for worth.
    """
    funds = need.funds
    coming = [need.lots[code].with_quantity(change) for code, change in changes.items() if change > 0]
    going = [need.lots[code].with_quantity(-change) for code, change in changes.items() if change < 0]

    needed = []
    for lot in going:
        if spared := Decimal(math.floor(funds.most_out(lot, need.spare))):
            funds = funds.plus(lot.with_quantity(-spared))
            yield Move(lot.with_quantity(spared), None)
        needed.append(lot.with_quantity(lot.quantity - spared))
    # Within each issuer group first. Then no group both gives and takes, and so none is over its limit on the way.
    for within_group in (True, False):
        for index, lot in enumerate(needed):
            while lot.quantity:
                fitting = [each for each in coming if each.limit == lot.limit or not within_group]
                if not fitting:
                    break
                new = fitting[-1]
                coming.remove(new)
                out = lot.quantity
                if lot.unit:
                    out = min(out, Decimal(math.floor(new.quantity * new.unit / lot.unit)))
                used = Decimal(math.ceil(out * lot.unit / new.unit)) if out == lot.quantity else new.quantity
                yield Move(lot.with_quantity(out) if out else None, new.with_quantity(used) if used else None)
                lot = lot.with_quantity(lot.quantity - out)
                needed[index] = lot
                if used < new.quantity:
                    coming.append(new.with_quantity(new.quantity - used))
    yield from (Move(None, lot) for lot in coming)
