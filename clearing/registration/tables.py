import django_tables2 as tables
from django.utils.html import format_html

from clearing.trades.models import Trade
from clearing.trades.selectors.sides import TradeForReader
from clearing.trades.tables import EconomicsTable
from portal.web.lists import Day, StatusColumn, Tick


class TradeTable(EconomicsTable):
    tick = Tick(accessor="pk", is_offered=lambda trade: trade.awaits_affirmation)
    reference = tables.Column("Trade id", linkify=True)
    trade_date = Day()
    own = tables.Column("Account", empty_values=(), orderable=False)
    side = tables.Column("Direction", empty_values=(), orderable=False)
    counterparty = tables.Column(empty_values=(), orderable=False)
    status = StatusColumn()

    class Meta:
        sequence = ("tick", "reference", "status", "own", "product", "side", "...")

    def _side(self, record: Trade) -> TradeForReader:
        return TradeForReader.seen_by(record, self.view.user)

    def render_own(self, record: Trade) -> str:
        return str(self._side(record).account or "")

    def render_side(self, record: Trade) -> str:
        return self._side(record).direction

    def render_counterparty(self, record: Trade) -> str:
        return self._side(record).counterparty

    def render_status(self, value: str, record: Trade) -> str:
        whose_turn = f" for {record.waits_for}" if record.status == Trade.Status.WAITING else ""
        return format_html(
            '<span title="{}">{}{}</span>', self._side(record).reason, StatusColumn.badge(value), whose_turn
        )
