"""What became of some trades, in a sentence."""

from collections import Counter
from collections.abc import Sequence

from clearing.trades.models import Trade
from portal import words
from portal.models import User


def summary(trades: Sequence[Trade], reader: User) -> str:
    """Return how many of the trades cleared, still wait and were rejected, with the first reason for a rejection."""
    tally = Counter(each.status for each in trades)
    why = next((f" {each}: {each.reason_for(reader)}" for each in trades if each.reason), "")
    return (
        f"{words.count(tally[Trade.Status.CLEARED], 'trade')} cleared, {tally[Trade.Status.WAITING]:,} still waiting, "
        f"{tally[Trade.Status.REJECTED]:,} rejected.{why}"
    )
