"""What each reader may see of a fixing's quotes."""

from dataclasses import replace
from typing import Any

import pygal

from clearing.prices.models import Fixing
from clearing.prices.rules import Quote
from portal.models import User
from portal.web import charts


def quotes(fixing: Fixing, reader: User) -> list[Quote]:
    """As they counted. They go by price, since any other order could tell whose they are."""
    counted = [each.within(fixing.width.points) for each in fixing.quotes] if fixing.width else []
    if not reader.is_house_staff:
        own = str(reader.member)
        counted = [each if each.participant == own else replace(each, participant="") for each in counted]
        counted *= any(each.participant for each in counted)
    return sorted(counted, key=lambda each: (each.mid, each.bid, each.participant))


def chart(fixing: Fixing, seen: list[Quote], reader: User) -> Any:
    """A line from each bid to its ask, across the price."""
    options = {"include_x_axis": False, "show_y_labels": False, "show_y_guides": False, "allow_interruptions": True}
    drawn = pygal.XY(**charts.OPTIONS | options | {"range": (0, len(seen) + 1), "dots_size": 4})
    groups: dict[str, list[Any]] = {"Your quote": [], "Quotes" if reader.is_house_staff else "Others": []}
    for at, each in enumerate(seen, start=1):
        title = "Quotes" if reader.is_house_staff else "Your quote" if each.participant else "Others"
        groups[title] += [(float(each.bid), at), (float(each.ask), at), (None, None)]
    for title, points in groups.items():
        if points:
            drawn.add(title, points[:-1])
    price = float(fixing.price or 0)
    drawn.add(f"Price, {fixing.price}", [(price, 0), (price, len(seen) + 1)], show_dots=False)
    return drawn
