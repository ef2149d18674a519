"""The bid-ask width that dealers' quotes in the market show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from decimal import Decimal

from clearing.prices.rules import fixing as fixing_rules

OBSERVED = (time(14, 0), time(16, 0))
LEAST_QUALITY = 8
REPEAT_AFTER = timedelta(minutes=2)
LEAST_QUOTES_OF_INDEX = 20
LEAST_QUOTES_OF_NAME = 10
DAYS_IN_MEAN = 10


@dataclass(frozen=True)
class ObservedQuote:
    """This is a dealer's quote in the market, at London's wall-clock time."""

    at: datetime
    dealer: str
    bid: Decimal
    ask: Decimal
    quality: int


def unique_quotes(seen: Iterable[ObservedQuote], participants: set[str]) -> list[ObservedQuote]:
    """Return the participants' quotes that are in the observed hours, of good quality, and no repeats.

    A dealer's identical quote counts again only two minutes after it was last seen.
    """
    last_seen: dict[tuple[str, Decimal, Decimal], datetime] = {}
    kept = []
    for each in sorted(seen, key=lambda each: each.at):
        if OBSERVED[0] <= each.at.time() <= OBSERVED[1] and each.dealer in participants:
            key = (each.dealer, each.bid, each.ask)
            is_repeat = key in last_seen and each.at - last_seen[key] < REPEAT_AFTER
            if each.quality >= LEAST_QUALITY and not is_repeat:
                kept.append(each)
            last_seen[key] = each.at
    return kept


def observed_width(quotes: Sequence[ObservedQuote], *, is_index: bool, least_dealers: int) -> Decimal | None:
    """Return the mean width of these quotes, or None if there are too few of them or of their dealers."""
    least = LEAST_QUOTES_OF_INDEX if is_index else LEAST_QUOTES_OF_NAME
    if len(quotes) < least or len({each.dealer for each in quotes}) < least_dealers:
        return None
    return fixing_rules.mean([each.ask - each.bid for each in quotes])
