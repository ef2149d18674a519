"""The charts of the default fund and of a default."""

from collections.abc import Sequence
from datetime import datetime, time

import pygal
from django.utils.safestring import SafeString

from clearing.defaults.models import Share, StressDay
from clearing.defaults.rules.waterfall import Waterfall
from portal import words
from portal.web import charts

FEWEST_DAYS = 3  # Fewer tests than this make no line worth drawing.
# These leave room for the bars on a phone.
SHORT_TITLES = {
    "margin": "Its margin",
    "contribution": "Its contribution",
    "house_layer": "House layer",
    "contributions": "Survivors",
    "further_calls": "Further calls",
    "haircuts": "Haircuts",
}


def waterfall_chart(fall: Waterfall, currency: str = "") -> SafeString:
    """Return a bar for each layer of a waterfall, from the first down, which shows how much of it the loss uses."""
    layers = [each for each in fall.layers if each.available][::-1]
    options = {
        "width": 540,
        "height": 130 + 32 * (len(layers) + bool(fall.uncovered)),
        "value_formatter": charts.brief,
        "x_title": f"Resources, in {currency}" if currency else None,
        "max_scale": 4,
        "min_scale": 2,
    }
    drawn = pygal.HorizontalStackedBar(**charts.OPTIONS | options)
    titles = [SHORT_TITLES[each.name] for each in layers]
    drawn.x_labels = ["Uncovered", *titles] if fall.uncovered else titles
    gap = [None] if fall.uncovered else []
    drawn.add("Used", gap + [float(each.used) for each in layers])
    drawn.add("Left", gap + [float(each.available - each.used) for each in layers])
    if fall.uncovered:
        drawn.add("Uncovered", [float(fall.uncovered)])
    return charts.inline(drawn, "Each layer of the waterfall, and how much of it the loss uses")


def tests_chart(tests: Sequence[StressDay]) -> SafeString | None:
    """Return one fund's daily tests against its contributions, or None if it has had too few."""
    if len(tests) < FEWEST_DAYS:
        return None
    days = [(datetime.combine(each.day, time.min), each) for each in tests]
    lines = {
        "Two largest": [(day, float(each.cover_two)) for day, each in days],
        "Paid in": [(day, float(each.held)) for day, each in days],
    }
    chart = charts.over_time(lines, width=480, height=240, margin_right=24, legend_at_bottom_columns=2)
    chart.config.x_value_formatter = words.day
    return charts.inline(chart, f"The daily tests of the {tests[0].service_id} default fund")


def shares_chart(shares: Sequence[Share]) -> SafeString:
    """Return each member's contribution beside its mean uncovered risk."""
    rows = shares[::-1]
    options = {"width": 520, "height": 100 + 36 * len(rows), "value_formatter": charts.brief, "min_scale": 2}
    chart = pygal.HorizontalBar(**charts.OPTIONS | options | {"legend_at_bottom_columns": 2})
    chart.x_labels = [each.account.member.code for each in rows]
    chart.add("Contribution", [float(each.contribution) for each in rows])
    chart.add("Mean risk", [float(each.mean_risk) for each in rows])
    return charts.inline(chart, "Each member's contribution, beside its mean uncovered risk")
