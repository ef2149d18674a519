from collections.abc import Mapping, Sequence
from typing import Any

from django.db.models import F, QuerySet

from clearing.trades import forms, tables
from clearing.trades.files import exports
from clearing.trades.models import NetPosition
from clearing.trades.rules import grids
from clearing.trades.selectors import positions
from clearing.trades.selectors.roles import COMPRESSORS
from clearing.trades.views.contracts import TradingPage


class PositionList(TradingPage):
    title = "Positions"
    empty = "No positions yet. Each appears here when its first trade clears."
    template_name = "trades/positions.html"
    table_class = tables.PositionTable
    filterset_class = forms.PositionFilter
    totals = ("contracts", "gross_notional", "npv", "dv01", "cs01")
    total_expressions = {"gross_notional": F("gross"), "currency": F("terms__currency")}
    optional_columns = ("compression_id",)
    has_saved_views = True

    def rows(self) -> QuerySet[NetPosition]:
        order = ("account__code", "terms__product", "terms__currency", "terms__underlying", "terms__maturity_date")
        return positions.valued().order_by(*order)

    def export_columns(self) -> Sequence[str]:
        return exports.POSITION_COLUMNS

    def export_row(self, row: NetPosition) -> Mapping[str, Any]:
        return exports.position_row(row)

    def extra_context(self) -> dict[str, Any]:
        filters = self.filterset_class(self.request.GET, self.visible(), request=self.request)
        summary = positions.summarise(filters.qs) if filters.is_valid() else None
        if summary is None:
            return {}
        is_one_sided = any(self.request.GET.get(name) for name in ("account", "member"))
        return {
            "summary": summary,
            "may_compress": self.user.role in COMPRESSORS,
            "is_whole_house": self.user.is_house_staff and not is_one_sided,
            "dv01_grid": grids.lay_out(summary.buckets.get("DV01", ())),
            "cs01_grid": grids.lay_out(summary.buckets.get("CS01", ())),
        }
