"""The charts on a price's page."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import pygal
from django.utils.safestring import SafeString

from clearing.prices.models import Fixing
from clearing.prices.rules.fixing import Quote
from portal import words
from portal.models import User
from portal.web import charts

FEWEST_DAYS = 3  # Fewer prices than this make no line worth drawing.


def quotes_chart(fixing: Fixing, seen: Sequence[Quote], reader: User) -> Any:
    """Return a line from each bid to its ask, across the price. For a member, only its own quote has a name."""
    price = float(fixing.price or 0)
    top = len(seen) + 1
    options = {
        "width": 640,
        "height": 130 + 26 * len(seen),
        "range": (0, top),
        "include_x_axis": False,
        "allow_interruptions": True,
        "dots_size": 4,
        "x_title": "Clean price, in points",
        "x_value_formatter": _points,
    }
    chart = pygal.XY(**charts.OPTIONS | options)
    named: list[dict[str, Any]] = []
    unnamed: list[dict[str, Any]] = []
    labels = []
    for row, quote in enumerate(seen, start=1):
        name = quote.participant or "Other"
        labels.append({"value": row, "label": name})
        line = named if quote.participant else unnamed
        line.append({"value": (float(quote.bid), row), "formatter": _saying(f"{name} bid {quote.bid:.4f}")})
        line.append({"value": (float(quote.ask), row), "formatter": _saying(f"{name} ask {quote.ask:.4f}")})
        # An empty point breaks the line between one quote and the next.
        line.append({"value": (None, None)})
    chart.y_labels = labels
    chart.add("Quotes" if reader.is_house_staff else "Your quote", named[:-1])
    if unnamed:
        chart.add("Others", unnamed[:-1])
    chart.add(f"Price, {fixing.price}", [(price, 0), (price, top)], show_dots=False)
    return chart


def history_chart(prices: Sequence[tuple[date, Decimal]]) -> SafeString | None:
    """Return a line through a product's end-of-day prices, or None if it has too few."""
    if len(prices) < FEWEST_DAYS:
        return None
    line = [(datetime.combine(day, time.min), float(price)) for day, price in prices]
    chart = charts.over_time(
        {"Price": line},
        width=1080,
        height=220,
        margin_right=24,
        include_x_axis=False,
        show_legend=False,
        value_formatter=_points,
    )
    chart.config.x_value_formatter = words.day
    return charts.inline(chart, "The product's end-of-day price on each recent day")


def _points(price: float) -> str:
    return f"{price:.7g}"


def _saying(text: str) -> Callable[[object], str]:
    """Return a formatter that gives this text on hover, in the place of a point's coordinates."""
    return lambda point: text
