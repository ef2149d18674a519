from collections.abc import Mapping
from datetime import date
from typing import Any

import django_tables2 as tables
from django.utils.html import format_html, format_html_join

from clearing.market.models import Observation, Series
from clearing.market.selectors import freshness
from portal.web.lists import WRAPS, Day, StatusColumn, Table


class SeriesTable(Table):
    name = tables.Column(linkify=True)
    kind = tables.Column()
    unit = tables.Column("Unit", "unit_in_words", orderable=False)
    latest = Day("Latest close")
    status = tables.Column(accessor="latest", verbose_name="Status")
    is_synthetic = tables.Column("Source")

    def render_status(self, value: date, record: Series) -> str:
        return StatusColumn.badge(freshness.status(record.kind, record.name, value, self.view.today))

    def render_is_synthetic(self, value: bool, record: Any) -> str:
        if record.carried_from:
            return StatusColumn.badge("carried")
        return StatusColumn.badge("synthetic" if value else "uploaded")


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
