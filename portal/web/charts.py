"""Charts, as SVG that needs no script and nothing from another host."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import pygal
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe
from pygal.style import Style

_STYLE = Style(
    background="transparent",
    plot_background="transparent",
    foreground="#566372",
    foreground_strong="#17222e",
    foreground_subtle="#b9c2cc",
    colors=("#0b5cad", "#1d7a3e", "#b3541e", "#7a4fa3", "#8c1a1a"),
    font_family="sans-serif",
    label_font_size=12,
    major_label_font_size=12,
    legend_font_size=13,
    title_font_size=14,
    opacity=1,
    stroke_opacity=1,
    guide_stroke_color="#e8ecf0",
    major_guide_stroke_color="#dde2e8",
)
_TICKS = (
    *((timedelta(hours=hours), "%a %H:%M") for hours in (1, 6)),
    *((timedelta(days=days), "%d %b") for days in (1, 2, 7, 14, 61)),
    *((timedelta(days=365.25 * years), "%Y") for years in (1, 4)),
)
_CSS = "inline:.series .line { stroke-width: 2 } .guide.line { stroke-dasharray: none !important }"
NARROW_WIDTH = 340
MOST_DOTS = 600  # A line with more points than this has no values on hover.
OPTIONS: dict[str, Any] = {"js": [], "style": _STYLE, "width": 820, "height": 280, "legend_at_bottom": True}
OPTIONS |= {
    "legend_at_bottom_columns": 4,
    "truncate_label": -1,
    "truncate_legend": -1,
    "margin": 18,
    "margin_bottom": 28,
}
OPTIONS |= {"css": (..., _CSS), "include_x_axis": True, "max_scale": 6}


def brief(amount: float) -> str:
    """Return an amount as an axis gives it, such as `12.5m`."""
    size, unit = next((pair for pair in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if abs(amount) >= pair[0]), (1, ""))
    return f"{amount / size:.4g}{unit}"


def over_time(series: Mapping[str, Sequence[tuple[datetime, float]]], *, steps: bool = False, **options: Any) -> Any:
    """Return a line for each series, on the wall clock of its moments. With `steps`, a figure holds until the next."""
    lines = {title: [(at.replace(tzinfo=None), value) for at, value in points] for title, points in series.items()}
    moments = [at for points in lines.values() for at, _ in points]
    first = min(moments)
    last = max(moments)
    step, label = next((pair for pair in _TICKS if last - first < 8 * pair[0]), (timedelta(days=3652), "%Y"))
    start = datetime.combine(first.replace(month=1, day=1) if label == "%Y" else first, time.min)
    ticks = [start + n * step + timedelta(days=label == "%Y") for n in range(int((last - start) / step) + 1)]
    is_sparse = len(moments) <= MOST_DOTS and not options.get("explicit_size")
    own = {"value_formatter": brief, "show_dots": is_sparse, "classes": (..., "hidden-dots"), "dots_size": 3.5}
    chart = pygal.DateTimeLine(x_value_formatter=lambda at: f"{at:%a %d %b %H:%M}", **OPTIONS | own | options)
    chart.x_labels = [{"value": at, "label": f"{at:{label}}"} for at in ticks if at >= first]
    for title, points in lines.items():
        if steps:
            points = [points[0], *(each for (_, old), new in pairwise(points) for each in ((new[0], old), new))]
        chart.add(title, points)
    return chart


def bars(labels: Sequence[str], series: Mapping[str, Sequence[float]], **options: Any) -> Any:
    """Return a bar for each label in each series."""
    chart = pygal.Bar(
        **OPTIONS | {"width": 480, "height": 240, "value_formatter": brief, "legend_at_bottom_columns": 2} | options
    )
    chart.x_labels = labels
    for title, values in series.items():
        chart.add(title, values)
    return chart


def svg(chart: Any) -> str:
    """Return the chart as a file of its own."""
    return str(chart.render(is_unicode=True, disable_xml_declaration=True))


def inline(chart: Any, description: str) -> SafeString:
    """Return the chart as part of a page, in the page's colours and with each value on hover.

    It is drawn twice, so that its text stays legible on a phone. The style sheet shows the one that fits.
    """
    wide = _for_page(chart, "wide-chart")
    chart.config.width = min(chart.config.width, NARROW_WIDTH)
    chart.config.legend_at_bottom_columns = 2
    chart.config.margin = 8
    chart.config.max_scale = 4
    if isinstance(chart, pygal.DateTimeLine) and len(chart.x_labels) > 4:
        chart.x_labels = chart.x_labels[::2]
    narrow = _for_page(chart, "narrow-chart")
    return format_html('<figure class="chart" role="img" aria-label="{}">{}{}</figure>', description, wide, narrow)


def _for_page(chart: Any, css_class: str) -> SafeString:
    """Return the chart's shapes alone, as the content security policy allows no style or script in a page."""
    drawing = ElementTree.fromstring(svg(chart))
    for element in drawing.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib.pop("style", None)
        element.attrib.pop("id", None)
    for series in drawing.iterfind(".//g[@class]"):
        if named := re.search(r"\bserie-(\d+)", series.attrib["class"]):
            _add_hover_values(series, chart.raw_series[int(named[1])][1].get("title") or "")
    for guide in drawing.iterfind(".//g[@class='guides']"):
        guide[:] = [child for child in guide if child.tag != "title"]  # It would show an axis label's raw value.
    for parent in list(drawing.iter()):
        parent[:] = [child for child in parent if child.tag not in ("defs", "desc")]
    drawing.attrib |= {"class": f"{css_class} {drawing.attrib['class']}", "width": str(chart.config.width)}
    return mark_safe(ElementTree.tostring(drawing, encoding="unicode"))


def _add_hover_values(series: ElementTree.Element, title: str) -> None:
    """Give each bar or dot of a series a title, which a browser shows on hover."""
    for mark in series.iterfind(".//desc[@class='value']/.."):
        parts = [title, mark.findtext("desc[@class='x_label']"), mark.findtext("desc[@class='value']")]
        ElementTree.SubElement(mark, "title").text = ", ".join(part for part in parts if part)
