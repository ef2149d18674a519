"""Who bears a defaulter's loss in one service. Every amount is in that service's currency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from portal import money

ZERO = Decimal("0.00")
LAYERS = {
    "margin": "The defaulter's margin",
    "contribution": "Its contribution",
    "house_layer": "The house's own layer",
    "contributions": "Survivors' contributions",
    "further_calls": "Further calls",
    "haircuts": "Haircuts on gains",
}
# By layer and then by account: what others than the defaulter can be made to pay.
Mutual = Mapping[str, Mapping[str, Decimal]]


@dataclass(frozen=True)
class Stake:
    """One of the defaulter's accounts."""

    account: str
    is_client: bool
    result: Decimal  # Negative for a loss.
    collateral: Decimal

    @property
    def deficit(self) -> Decimal:
        """Return the part of the account's loss that its own collateral does not meet."""
        return max(-self.result - self.collateral, ZERO)

    @property
    def entitlement(self) -> Decimal:
        """Return what is left for a client after its result."""
        return max(self.result + self.collateral, ZERO)


@dataclass(frozen=True)
class Layer:
    """One resource of the waterfall, and what the loss takes from it."""

    name: str
    available: Decimal
    taken: Mapping[str, Decimal]  # By account.

    @property
    def title(self) -> str:
        return LAYERS[self.name]

    @property
    def used(self) -> Decimal:
        return sum(self.taken.values(), ZERO)


@dataclass(frozen=True)
class Waterfall:
    """A loss, the layers that meet it in order, and what is `left` of the mutual ones for a later default."""

    stakes: Sequence[Stake]
    loss: Decimal
    layers: Sequence[Layer]
    left: Mutual

    @property
    def uncovered(self) -> Decimal:
        return self.loss - sum(each.used for each in self.layers)

    @property
    def surplus(self) -> Decimal:
        """Return the defaulter's own resources less the loss. Below zero, others pay."""
        return self.layer("margin").available + self.layer("contribution").available - self.loss

    @property
    def from_defaulter(self) -> Decimal:
        """Return the part of the loss that the defaulter's own margin and contribution meet."""
        return self.layer("margin").used + self.layer("contribution").used

    @property
    def from_house(self) -> Decimal:
        return self.layer("house_layer").used

    @property
    def from_survivors(self) -> Decimal:
        """Return the part of the loss that contributions, further calls and haircuts meet."""
        return sum((self.layer(name).used for name in ("contributions", "further_calls", "haircuts")), ZERO)

    def layer(self, name: str) -> Layer:
        return next(each for each in self.layers if each.name == name)


def run(stakes: Sequence[Stake], contribution: Decimal, mutual: Mutual) -> Waterfall:
    """Meet a defaulter's loss from each layer in turn, and within a layer pro rata.

    A client's collateral and gains meet its own loss alone. What they cannot meet falls to the defaulter.
    """
    own = [each for each in stakes if not each.is_client]
    result = sum((each.result for each in own), ZERO)
    loss = max(-result, ZERO) + sum(each.deficit for each in stakes if each.is_client)
    rest = loss
    margin = max(result, ZERO) + sum(each.collateral for each in own)
    resources = {"margin": {"": margin}, "contribution": {"": contribution}, **mutual}
    layers = []
    left = {}
    for name in LAYERS:
        held = {account: amount for account, amount in sorted(resources.get(name, {}).items()) if amount > 0}
        available = sum(held.values(), ZERO)
        taken = dict(zip(held, money.split(min(rest, available), list(held.values()), ""), strict=True))
        layers.append(Layer(name, available, taken))
        rest -= layers[-1].used
        if name in mutual:
            left[name] = {account: amount - taken[account] for account, amount in held.items()}
    return Waterfall(stakes, loss, layers, left)
