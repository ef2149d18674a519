"""Charts, as SVG that needs no script and nothing from another host."""

import base64
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Any

import pygal
from django.utils.html import format_html
from django.utils.safestring import SafeString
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
    *((timedelta(days=days), "%d %b") for days in (1, 7, 14, 61)),
    *((timedelta(days=365.25 * years), "%Y") for years in (1, 4)),
)
_CSS = "inline:.series .line { stroke-width: 2 } .guide.line { stroke-dasharray: none !important }"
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
    """As 12.5m."""
    size, unit = next((pair for pair in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if abs(amount) >= pair[0]), (1, ""))
    return f"{amount / size:.4g}{unit}"


def over_time(series: Mapping[str, Sequence[tuple[datetime, float]]], *, steps: bool = False, **options: Any) -> Any:
    """With `steps`, each figure stands until the next. The axis shows the wall clock that the moments come with."""
    lines = {title: [(at.replace(tzinfo=None), value) for at, value in points] for title, points in series.items()}
    moments = [at for points in lines.values() for at, _ in points]
    first = min(moments)
    last = max(moments)
    step, label = next((pair for pair in _TICKS if last - first < 8 * pair[0]), (timedelta(days=3652), "%Y"))
    start = datetime.combine(first.replace(month=1, day=1) if label == "%Y" else first, time.min)
    ticks = [start + n * step + timedelta(days=label == "%Y") for n in range(int((last - start) / step) + 1)]
    own = {"x_value_formatter": lambda at: f"{at:{label}}", "value_formatter": brief, "show_dots": False}
    chart = pygal.DateTimeLine(**OPTIONS | own | options)
    chart.x_labels = [at for at in ticks if at >= first]
    for title, points in lines.items():
        if steps:
            points = [points[0], *(each for (_, old), new in pairwise(points) for each in ((new[0], old), new))]
        chart.add(title, points)
    return chart


def bars(labels: Sequence[str], series: Mapping[str, Sequence[float]], **options: Any) -> Any:
    chart = pygal.Bar(
        **OPTIONS | {"width": 480, "height": 240, "value_formatter": brief, "legend_at_bottom_columns": 2} | options
    )
    chart.x_labels = labels
    for title, values in series.items():
        chart.add(title, values)
    return chart


def svg(chart: Any) -> str:
    return str(chart.render(is_unicode=True, disable_xml_declaration=True))


def inline(chart: Any, description: str) -> SafeString:
    """As an image, in which nothing runs, and whose own style sheet the content security policy lets be."""
    drawn = base64.b64encode(svg(chart).encode()).decode()
    return format_html('<div class="chart"><img src="data:image/svg+xml;base64,{}" alt="{}"></div>', drawn, description)
