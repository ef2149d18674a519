"""The measures of loss, and the components that every service has."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from clearing.margin.rules.parameters import CreditProfile, Method
from clearing.market.rules.history import Floats

COMPONENTS = {
    "initial_margin": "Initial margin",
    "tenor_basis": "Tenor basis add-on",
    "short_charge": "Short charge",
    "recovery_risk": "Recovery risk",
    "self_referencing": "Self-referencing protection",
    "interest_rate_risk": "Interest rate risk",
    "liquidity_concentration": "Liquidity and concentration",
    "accrued_fixed_amount": "Accrued fixed amount",
    "credit_event": "Credit event",
    "additional": "Additional margin",
    "credit_quality": "Credit quality",
    "contingency_variation": "Contingency variation margin",
}
NON_HEDGING_UPLIFT = Decimal("0.1")


@dataclass(frozen=True)
class Holder:
    """The member and account that a margin is for."""

    member: str
    is_client: bool
    account: str = ""
    is_the_house: bool = False  # Its own hedges.


@dataclass(frozen=True)
class Load:
    """Margin, and the stress loss beyond it, as credit quality margin counts them. They add over accounts."""

    margin: float = 0
    uncovered: float = 0

    def __add__(self, other: "Load") -> "Load":
        return Load(self.margin + other.margin, self.uncovered + other.uncovered)


@dataclass(frozen=True)
class Margin:
    """An account's margin by component, with the figures behind it."""

    components: Mapping[str, Decimal]
    uncovered: Mapping[str, Decimal]  # By stress scenario, before additional margin.
    load: Load
    workings: Mapping[str, float]
    estimates: Sequence[str] = ()

    @property
    def requirement(self) -> Decimal:
        return sum(self.components.values(), Decimal(0))

    @property
    def for_risk(self) -> Decimal:
        """The requirement without contingency variation margin, which only stands in for variation margin."""
        return self.requirement - self.components["contingency_variation"]


def tail(pnl: Floats, size: float) -> dict[int, float]:
    """Return the worst scenarios, worst first, with their weights in a mean of `size`, which need not be whole."""
    count = min(math.ceil(size - 1e-9), len(pnl))
    worst = sorted(np.argpartition(pnl, count - 1)[:count].tolist(), key=pnl.__getitem__)
    return {scenario: min(size - rank, 1) / size for rank, scenario in enumerate(worst)}


def expected_shortfall(pnl: Floats, size: float) -> float:
    """Return the mean loss in the worst `size` scenarios, or zero if that is a gain."""
    return max(0.0, -sum(float(pnl[scenario]) * weight for scenario, weight in tail(pnl, size).items()))


def tail_size(count: int, confidence_pct: float) -> float:
    """Return how many of `count` scenarios lie beyond the confidence level. It need not be whole."""
    return count * (100 - confidence_pct) / 100


def quantile_scenario(pnl: Floats, confidence_pct: float) -> int:
    """Return the scenario with the least loss that this share of all losses do not exceed."""
    rank = min(math.floor(tail_size(len(pnl), confidence_pct) + 1e-9), len(pnl) - 1)
    return int(np.argpartition(pnl, rank)[rank])


def simulated(pnl: Floats, method: Method) -> tuple[float, float]:
    """Return the mean of the worst filtered losses, and its floor, which is a quantile of the unfiltered ones.

    The first half of `pnl` is the filtered scenarios, and the second half the unfiltered.
    """
    filtered = pnl[: len(pnl) // 2]
    unfiltered = pnl[len(pnl) // 2 :]
    floor = -float(unfiltered[quantile_scenario(unfiltered, method.floor_confidence_pct)])
    return expected_shortfall(filtered, method.worst_losses), max(0.0, floor)


def additional(uncovered: float, standing: CreditProfile, method: Method) -> float:
    """Return additional margin: the uncovered risk beyond the member's share of the default fund."""
    own = standing.additional_threshold_pct
    threshold_pct = method.additional_threshold_pct if own is None else own
    return max(0.0, uncovered - threshold_pct / 100 * method.default_fund)


def credit_quality(member: Load, standing: CreditProfile) -> float:
    """Return credit quality margin: the greater of a share of the member's margin and of its uncovered risk."""
    return max((standing.credit_multiplier - 1) * member.margin, standing.stress_risk_pct / 100 * member.uncovered)
