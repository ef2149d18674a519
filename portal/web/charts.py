"""Charts, as SVG that needs no script and nothing from another host."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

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
)
OPTIONS: dict[str, Any] = {"js": [], "style": _STYLE, "width": 820, "height": 280, "legend_at_bottom": True}
OPTIONS |= {"legend_at_bottom_columns": 4, "truncate_label": -1, "truncate_legend": -1, "margin": 14}


def brief(amount: float) -> str:
    """As 12.5m."""
    size, unit = next((pair for pair in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if abs(amount) >= pair[0]), (1, ""))
    return f"{amount / size:.4g}{unit}"


def over_time(series: Mapping[str, Sequence[tuple[datetime, float]]], *, time_format: str, **options: Any) -> Any:
    chart = pygal.DateTimeLine(
        **OPTIONS
        | {"x_value_formatter": lambda at: f"{at:{time_format}}", "value_formatter": brief, "dots_size": 2}
        | options
    )
    for title, points in series.items():
        # The axis shows the wall clock that each moment comes with.
        chart.add(title, [(at.replace(tzinfo=None), value) for at, value in points])
    return chart


def inline(chart: Any, description: str) -> SafeString:
    svg = mark_safe(chart.render(is_unicode=True, disable_xml_declaration=True))
    return format_html('<div class="chart" role="img" aria-label="{}">{}</div>', description, svg)
