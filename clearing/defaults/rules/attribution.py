"""How a default management account's gains and losses reach the clients whose contracts it took."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from clearing.defaults.rules.fund import weights
from portal import money


@dataclass(frozen=True)
class Tree:
    """The default management accounts (DMAs) of a close-out, and the margins by which their amounts are shared."""

    # By DMA: an initial one's accounts with their pre-default margin, or a merged one's DMAs with their pre-merger.
    initial: Mapping[str, Mapping[str, Decimal]]
    merged: Mapping[str, Mapping[str, Decimal]]

    def flows(self, dma: str) -> Iterator[tuple[str, str, Fraction]]:
        """Yield each edge beneath a DMA: its upper end, its lower end, and its share of the daily amount."""
        pending = [(dma, Fraction(1))]
        while pending:
            upper, whole = pending.pop()
            below = self.merged[upper] if upper in self.merged else self.initial[upper]
            for lower, part in zip(below, weights(list(below.values())), strict=True):
                yield upper, lower, whole * part
                if upper in self.merged:
                    pending.append((lower, whole * part))

    def daily(self, dma: str, amount: Decimal) -> dict[str, Decimal]:
        """Return each client account's part of a DMA's daily amount, which flows down the tree."""
        return _rounded(amount, {lower: part for upper, lower, part in self.flows(dma) if upper in self.initial})

    def auction(self, dma: str, amount: Decimal) -> dict[str, Decimal]:
        """Return each client account's part of an auction result. It skips the tree, for pre-default margins."""
        margins = {lower: self.initial[upper][lower] for upper, lower, _ in self.flows(dma) if upper in self.initial}
        return _rounded(amount, dict(zip(margins, weights(list(margins.values())), strict=True)))


def _rounded(amount: Decimal, shares: Mapping[str, Fraction]) -> dict[str, Decimal]:
    accounts = sorted(shares)
    return dict(zip(accounts, money.split(amount, [shares[each] for each in accounts], ""), strict=True))
