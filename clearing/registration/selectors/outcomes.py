"""What became of some trades, in a sentence."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from clearing.trades.models import Trade
from portal import words
from portal.models import User

MOST_NAMED = 3


def named(trades: Sequence[Trade]) -> str:
    """Return `trade T1`, or a count with the first few ids, such as `5 trades (T1, T2, T3 and 2 more)`."""
    if len(trades) == 1:
        return f"trade {trades[0]}"
    ids = words.listed((each.reference for each in trades), "and", MOST_NAMED)
    return f"{words.count(len(trades), 'trade')} ({ids})"


def sentence(trades: Sequence[Trade], what_happened: str) -> str:
    """Return a sentence that names the trades and says what happened to them."""
    subject = named(trades)
    return f"{subject[0].upper()}{subject[1:]} {what_happened}."


def by_member(trades: Sequence[Trade]) -> dict[int, list[Trade]]:
    """Return the trades of each member that is party to some."""
    found = defaultdict(list)
    for trade in trades:
        for member_id in trade.member_ids:
            found[member_id].append(trade)
    return found


def of_affirming(trades: Sequence[Trade]) -> str:
    """Return how many of the affirmed trades cleared, and how many still wait and for what."""
    tally = Counter(each.waits_for for each in trades if each.status != Trade.Status.REJECTED)
    sentences = []
    for waits_for, number in sorted(tally.items()):
        outcome = f", and now waiting for {waits_for}" if waits_for else " and cleared"
        sentences.append(f"{words.count(number, 'trade')} affirmed{outcome}.")
    return " ".join(sentences)


def summary(trades: Sequence[Trade], reader: User) -> str:
    """Return how many of the trades cleared, still wait and were rejected, with the first reason for a rejection."""
    tally = Counter(each.status for each in trades)
    why = next((f" {each}: {each.reason_for(reader)}" for each in trades if each.reason), "")
    return (
        f"{words.count(tally[Trade.Status.CLEARED], 'trade')} cleared, {tally[Trade.Status.WAITING]:,} still waiting, "
        f"{tally[Trade.Status.REJECTED]:,} rejected.{why}"
    )
