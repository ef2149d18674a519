from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.urls import path, reverse
from django.utils.html import format_html, format_html_join

from clearing.market import carrying, files, freshness
from clearing.market.filters import DatesFilter, SeriesFilter
from clearing.market.models import READERS, Observation, Series
from clearing.market.serializers import CarrySerializer
from portal import access, audit, calendars, clock
from portal.roles import Role
from portal.web import steps
from portal.web.bodies import form_of
from portal.web.lists import WRAPS, Day, ListPage, StatusColumn, Table


class SeriesTable(Table):
    name = tables.Column(linkify=True)
    kind = tables.Column()
    unit = tables.Column(orderable=False)
    latest = Day("Latest close")
    status = tables.Column(accessor="latest", verbose_name="Status")
    is_synthetic = tables.Column("Source")

    def render_status(self, value: date, record: Series) -> str:
        return StatusColumn.badge(freshness.status(record.kind, record.name, value, self.view.today))

    def render_is_synthetic(self, value: bool, record: Any) -> str:
        if record.carried_from:
            return StatusColumn.badge("carried")
        return StatusColumn.badge("synthetic" if value else "uploaded")


class MarketPage(ListPage):
    roles = READERS

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role != Role.RISK:
            return []
        buttons = [("Upload market data", reverse("upload-new", args=["market"]))]
        if any(not each.objection for each in carrying.missing_closes(clock.now())):
            buttons.append(("Carry a close forward", reverse("market-carry")))
        return buttons


class SeriesList(MarketPage):
    title = "Market data"
    about = (
        "A series is stale when it lacks the last close. An overnight fixing comes a day later, and is estimated "
        "until then. Synthetic figures are a sandbox's own, and are not real prices."
    )
    empty = "There is no market data yet. Risk staff upload it."
    template_name = "clearing/market.html"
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


class ObservationTable(Table):
    date = Day()
    source = StatusColumn(order_by="is_synthetic")
    figures = tables.Column(attrs=WRAPS, orderable=False)

    def render_figures(self, value: Mapping[str, object], record: Observation) -> str:
        points = format_html_join(" ", '<span class="point"><span class="unit">{}</span> {}</span>', value.items())
        if not record.carried_from:
            return points
        note = f"Carried forward from {record.carried_from}: {record.reason}"
        return format_html('{}<div class="unit">{}</div>', points, note)


class SeriesPage(MarketPage):
    empty = "There are no figures."
    template_name = "clearing/series.html"
    table_class = ObservationTable
    filterset_class = DatesFilter
    title = "Market data"

    def rows(self) -> QuerySet[Observation]:
        self.series = access.find(Series.objects.all(), self.user, pk=self.kwargs["pk"])
        self.title, self.about = str(self.series), f"In {self.series.unit}. A corrected day shows its correction."
        return Observation.objects.current().filter(series=self.series).select_related("series").order_by("-date")

    def extra_context(self) -> dict[str, Any]:
        return {"history": audit.history(self.series, self.user).reverse()[:20]}

    def export_columns(self) -> Sequence[str]:
        return [*files.LAYOUT.names, "source"]

    def export_rows(self, rows: Iterator[Observation]) -> Iterator[Mapping[str, Any]]:
        return (row for observation in rows for row in files.rows_of(observation))


carry_page = steps.form_view(
    form_of(CarrySerializer),
    carrying.carry_forward,
    [Role.RISK],
    then="market",
    title="Carry a close forward",
    about=(
        "Each series takes its last close in the place of the one that it lacks, for one day. Margin then runs again, "
        "pays the cash that was waiting, and marks every figure that rests on it. The real close replaces it."
    ),
    button="Carry forward, and run margin",
)

urlpatterns = [
    path("", SeriesList.as_view(), name="market"),
    path("carry-forward/", carry_page, name="market-carry"),
    path("<int:pk>/", SeriesPage.as_view(), name="series"),
]
