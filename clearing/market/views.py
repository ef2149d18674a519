from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse

from clearing.market.files import market_file
from clearing.market.forms import DatesFilter, SeriesFilter
from clearing.market.models import READERS, WRITERS, Observation, Series
from clearing.market.selectors import freshness
from clearing.market.selectors.closes import carriable_closes
from clearing.market.serializers import CarrySerializer
from clearing.market.services import carrying
from clearing.market.tables import ObservationTable, SeriesTable
from portal import access, audit, calendars, clock
from portal.web import steps
from portal.web.lists import ListPage
from portal.web.serializer_forms import form_of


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
    about = (
        "A series is stale when it lacks the last close. An overnight fixing comes a day later, and is estimated "
        "until then. Synthetic figures are a sandbox's own, and are not real prices."
    )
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
    empty = "There are no figures."
    template_name = "market/series.html"
    table_class = ObservationTable
    filterset_class = DatesFilter
    title = "Market data"

    def rows(self) -> QuerySet[Observation]:
        self.series = access.find(Series.objects.all(), self.user, pk=self.kwargs["pk"])
        self.title = str(self.series)
        self.about = f"In {self.series.unit}. A corrected day shows its correction."
        return Observation.objects.current().filter(series=self.series).select_related("series").order_by("-date")

    def extra_context(self) -> dict[str, Any]:
        return {"history": audit.history(self.series, self.user).reverse()[:20]}

    def export_columns(self) -> Sequence[str]:
        return [*market_file.LAYOUT.names, "source"]

    def export_rows(self, rows: Iterator[Observation]) -> Iterator[Mapping[str, Any]]:
        return (row for observation in rows for row in market_file.rows_of(observation))


carry_page = steps.form_view(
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
