"""The waterfall as a chart, and the tree of default management accounts as a diagram."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import pygal
from django.utils.safestring import SafeString

from clearing.defaults import books
from clearing.defaults.models import Attribution, CloseOut, Result
from clearing.defaults.rules.waterfall import Waterfall
from portal import money
from portal.web import charts

WIDE, HIGH = 190, 120  # The room for one box.


def chart(fall: Waterfall) -> SafeString:
    layers = [each for each in fall.layers if each.available][::-1]
    options = {"width": 620, "height": 110 + 28 * len(layers), "value_formatter": charts.brief, "max_scale": 5}
    drawn = pygal.HorizontalStackedBar(**charts.OPTIONS | options)
    drawn.x_labels = ["Uncovered"] * bool(fall.uncovered) + [each.title for each in layers]
    gap = [None] * bool(fall.uncovered)
    drawn.add("Used", gap + [float(each.used) for each in layers])
    drawn.add("Left", gap + [float(each.available - each.used) for each in layers])
    if fall.uncovered:
        drawn.add("Uncovered", [float(fall.uncovered)])
    return charts.inline(drawn, "Each layer of the waterfall, and how much of it the loss uses")


@dataclass(frozen=True)
class Box:
    x: int
    y: int
    name: str
    lines: list[str]


def diagram(close_out: CloseOut) -> dict[str, Any] | None:
    """Clients are at the foot. Each line has all the daily amounts that have flowed down it."""
    tree = books.tree(close_out)
    currency = close_out.currency
    dmas = {str(each) for each in close_out.books.filter(kind__in=["initial", "merged"]).select_related("account")}
    below = {name: each for name, each in {**tree.initial, **tree.merged}.items() if name in dmas}
    if not below:
        return None
    flowed = defaultdict[str, Fraction](Fraction)
    own = defaultdict[tuple[str, str], Decimal](Decimal)
    for each in Result.objects.filter(book__account__code__in=dmas).select_related("book__account"):
        own[str(each.book), each.kind] += each.total
    for (name, kind), amount in own.items():
        for _, lower, share in tree.flows(name) if kind == Result.Kind.DAILY else ():
            flowed[lower] += Fraction(amount) * share
    for code, amount in Attribution.objects.filter(result__book__close_out=close_out).values_list(
        "account__code", "amount"
    ):
        own[code, "total"] += amount
    places: dict[str, tuple[int, int]] = {}

    def place(name: str) -> tuple[int, int]:
        lower = [place(each) for each in below.get(name, ())]
        leaves = sum(level == 0 for _, level in places.values())
        x = (lower[0][0] + lower[-1][0]) // 2 if lower else leaves * WIDE + WIDE // 2
        places[name] = x, 1 + max((level for _, level in lower), default=-1)
        return places[name]

    margins = {lower: tmr for each in below.values() for lower, tmr in each.items()}
    top = max(place(name)[1] for name in below if name not in margins)
    titles = {"daily": "Daily", "auction": "Auctions", "total": "In all"}
    boxes = {
        name: Box(
            x,
            (top - level) * HIGH + 4,
            name,
            [f"Margin {money.grouped(margins[name], currency)}" for _ in range(name in margins)]
            + [
                f"{title} {money.grouped(own[name, kind], currency)}"
                for kind, title in titles.items()
                if (name, kind) in own
            ],
        )
        for name, (x, level) in places.items()
    }
    lines = [
        (boxes[upper], boxes[lower], money.grouped(money.rounded_together([flowed[lower]], currency)[0], currency))
        for upper, each in below.items()
        for lower in each
    ]
    return {
        "boxes": boxes.values(),
        "lines": lines,
        "width": max(x for x, _ in places.values()) + WIDE // 2,
        "height": top * HIGH + 66,
    }
