"""The layout of the tree of default management accounts (DMAs), for a close-out's page."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from clearing.defaults.models import Attribution, CloseOut, Result
from clearing.defaults.selectors import books as book_selectors
from portal import money

# The room for one box.
BOX_WIDTH = 190
BOX_HEIGHT = 120
_TITLES = {"daily": "Daily", "auction": "Auctions", "total": "In all"}


@dataclass(frozen=True)
class Box:
    """One account in the diagram, with its place and its lines of text."""

    x: int
    y: int
    name: str
    lines: list[str]


def for_close_out(close_out: CloseOut) -> dict[str, Any] | None:
    """Return the boxes and lines of a close-out's tree of DMAs, or None if it has no DMA.

    Clients are at the foot. Each line is labelled with all the daily amounts that have flowed down it.
    """
    tree = book_selectors.attribution_tree(close_out)
    currency = close_out.currency
    dmas = {str(each) for each in close_out.books.filter(kind__in=["initial", "merged"]).select_related("account")}
    below = {name: each for name, each in {**tree.initial, **tree.merged}.items() if name in dmas}
    if not below:
        return None
    totals = _totals(close_out, dmas)
    flowed = defaultdict[str, Fraction](Fraction)
    for (name, kind), amount in totals.items():
        if kind == Result.Kind.DAILY:
            for _, lower, share in tree.flows(name):
                flowed[lower] += Fraction(amount) * share

    margins = {lower: tmr for each in below.values() for lower, tmr in each.items()}
    places = _places(below, roots=[name for name in below if name not in margins])
    top = max(level for _, level in places.values())
    boxes = {}
    for name, (x, level) in places.items():
        captions = [f"Margin {money.grouped(margins[name], currency)}"] if name in margins else []
        for kind, title in _TITLES.items():
            if (name, kind) in totals:
                captions.append(f"{title} {money.grouped(totals[name, kind], currency)}")
        boxes[name] = Box(x, (top - level) * BOX_HEIGHT + 4, name, captions)
    lines = []
    for upper, lowers in below.items():
        for lower in lowers:
            [amount] = money.rounded_together([flowed[lower]], currency)
            lines.append((boxes[upper], boxes[lower], money.grouped(amount, currency)))
    return {
        "boxes": boxes.values(),
        "lines": lines,
        "width": max(x for x, _ in places.values()) + BOX_WIDTH // 2,
        "height": top * BOX_HEIGHT + 66,
    }


def _totals(close_out: CloseOut, dmas: set[str]) -> dict[tuple[str, str], Decimal]:
    """Return each DMA's results by their kind, and under the kind `total` what each client has been attributed."""
    totals = defaultdict[tuple[str, str], Decimal](Decimal)
    for result in Result.objects.filter(book__account__code__in=dmas).select_related("book__account"):
        totals[str(result.book), result.kind] += result.total
    attributions = Attribution.objects.filter(result__book__close_out=close_out)
    for code, amount in attributions.values_list("account__code", "amount"):
        totals[code, "total"] += amount
    return totals


def _places(below: Mapping[str, Iterable[str]], roots: list[str]) -> dict[str, tuple[int, int]]:
    """Return each box's x and level. Clients stand side by side on level 0, and a DMA is centred above its parts."""
    places: dict[str, tuple[int, int]] = {}

    def place(name: str) -> tuple[int, int]:
        parts = [place(each) for each in below.get(name, ())]
        if parts:
            xs = [x for x, _ in parts]
            places[name] = ((xs[0] + xs[-1]) // 2, 1 + max(level for _, level in parts))
        else:
            clients_placed = sum(level == 0 for _, level in places.values())
            places[name] = (clients_placed * BOX_WIDTH + BOX_WIDTH // 2, 0)
        return places[name]

    for root in roots:
        place(root)
    return places
