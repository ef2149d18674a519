from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time
from functools import cached_property
from typing import Any

import pygal
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.safestring import SafeString

from clearing.market.files import market_file
from clearing.market.forms import DatesFilter, SeriesFilter
from clearing.market.models import READERS, WRITERS, Observation, Series
from clearing.market.selectors import freshness, trends
from clearing.market.selectors.closes import carriable_closes
from clearing.market.serializers import CarrySerializer
from clearing.market.services import carrying
from clearing.market.tables import ObservationTable, SeriesTable
from portal import access, audit, calendars, clock, words
from portal.web import charts, steps
from portal.web.actions import actor
from portal.web.lists import ListPage
from portal.web.serializer_forms import form_of

FEWEST_CLOSES = 3  # Fewer than this make no line worth drawing.
WEEK_OF_CLOSES = 5


class MarketPage(ListPage):
    roles = READERS

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in WRITERS:
            return []
        buttons = [("Upload market data", reverse("upload-new", args=["market"]))]
        if carriable_closes(clock.now()):
            buttons.append(("Carry a close forward", reverse("market-carry")))
        return buttons


class SeriesList(MarketPage):
    title = "Market data"
    empty = "There is no market data yet. Risk staff upload it."
    template_name = "market/series_list.html"
    table_class = SeriesTable
    filterset_class = SeriesFilter
    export = ("kind", "name", "unit", "latest", "is_synthetic")

    @cached_property
    def today(self) -> date:
        return calendars.local_date(clock.now())

    def rows(self) -> QuerySet[Series]:
        return freshness.series_with_latest().order_by("kind", "name")

    def extra_context(self) -> dict[str, Any]:
        return {"gaps": freshness.gaps(self.user, self.today)}


class SeriesPage(MarketPage):
    empty = "This series has no figures yet. Risk staff upload them."
    template_name = "market/series.html"
    table_class = ObservationTable
    filterset_class = DatesFilter
    title = "Market data"

    def rows(self) -> QuerySet[Observation]:
        self.series = access.find(Series.objects.all(), self.user, pk=self.kwargs["pk"])
        self.title = str(self.series)
        return Observation.objects.current().filter(series=self.series).select_related("series").order_by("-date")

    def extra_context(self) -> dict[str, Any]:
        closes = trends.recent(DatesFilter(self.request.GET, self.visible()).qs)
        lines = trends.for_closes(closes)
        return {
            "series": self.series,
            "closes": closes,
            "trends": lines,
            "history_chart": _history_chart(self.series, lines) if len(closes) >= FEWEST_CLOSES else None,
            "tenor_chart": _tenor_chart(self.series, closes) if closes and len(closes[-1].points) > 1 else None,
            "history": audit.history(self.series, self.user).reverse()[:20],
        }

    def export_columns(self) -> Sequence[str]:
        return [*market_file.LAYOUT.names, "source"]

    def export_rows(self, rows: Iterator[Observation]) -> Iterator[Mapping[str, Any]]:
        return (row for observation in rows for row in market_file.rows_of(observation))


def _history_chart(series: Series, lines: Sequence[trends.Trend]) -> SafeString:
    """Return a line for each leading tenor, over the recent closes."""
    points = {
        line.tenor or series.name: [(datetime.combine(day, time.min), float(figure)) for day, figure in line.closes]
        for line in lines
    }
    has_tenors = len(lines) > 1
    chart = charts.over_time(
        points, width=700 if has_tenors else 1080, include_x_axis=False, show_legend=has_tenors, value_formatter=_figure
    )
    chart.config.x_value_formatter = words.day
    return charts.inline(chart, f"The {series.title} at each recent close, in {series.unit_in_words}")


def _tenor_chart(series: Series, closes: Sequence[Observation]) -> SafeString:
    """Return the latest close by tenor, beside that of a week before."""
    latest = closes[-1]
    earlier = closes[-WEEK_OF_CLOSES - 1 : -1][:1]
    tenors = list(latest.figures)
    options = {"width": 400, "include_x_axis": False, "value_formatter": _figure, "legend_at_bottom_columns": 2}
    options |= {"x_labels_major_every": len(tenors) // 8 + 1, "show_minor_x_labels": False}
    chart = pygal.Line(**charts.OPTIONS | options)
    chart.x_labels = [tenor or "Spot" for tenor in tenors]
    for close in (latest, *earlier):
        figures = [float(close.points[tenor]) if tenor in close.points else None for tenor in tenors]
        chart.add(words.day(close.date), figures)
    return charts.inline(chart, f"The {series.title} by tenor, in {series.unit}")


def _figure(value: float) -> str:
    return f"{value:.8g}"


def carry_page(request: HttpRequest) -> HttpResponse:
    access.require(actor(request), WRITERS, "carry a close forward")
    if request.method == "GET" and not carriable_closes(clock.now()):
        return render(request, "market/nothing_to_carry.html")
    return _carry_form(request)


_carry_form = steps.form_view(
    form_of(CarrySerializer),
    carrying.carry_forward,
    WRITERS,
    then="market",
    title="Carry a close forward",
    about=(
        "Each series takes its last close in the place of the one that it lacks, for one day. Margin then runs again, "
        "pays the cash that was waiting, and marks every figure that rests on it. The real close replaces it."
    ),
    button="Carry forward, and run margin",
)
