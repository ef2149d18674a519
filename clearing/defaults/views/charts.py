import pygal
from django.utils.safestring import SafeString

from clearing.defaults.rules.waterfall import Waterfall
from portal.web import charts


def waterfall_chart(fall: Waterfall) -> SafeString:
    """Return a bar for each layer of a waterfall, which shows how much of it the loss uses."""
    layers = [each for each in fall.layers if each.available][::-1]
    options = {"width": 620, "height": 110 + 28 * len(layers), "value_formatter": charts.brief, "max_scale": 5}
    drawn = pygal.HorizontalStackedBar(**charts.OPTIONS | options)
    titles = [each.title for each in layers]
    drawn.x_labels = ["Uncovered", *titles] if fall.uncovered else titles
    gap = [None] if fall.uncovered else []
    drawn.add("Used", gap + [float(each.used) for each in layers])
    drawn.add("Left", gap + [float(each.available - each.used) for each in layers])
    if fall.uncovered:
        drawn.add("Uncovered", [float(fall.uncovered)])
    return charts.inline(drawn, "Each layer of the waterfall, and how much of it the loss uses")
