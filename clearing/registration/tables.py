import django_tables2 as tables
from django.utils.html import format_html

from clearing.trades.models import Trade
from clearing.trades.selectors.sides import TradeForReader
from clearing.trades.tables import EconomicsTable
from portal.web.lists import Day, Moment, StatusColumn, Tick


class TradeTable(EconomicsTable):
    tick = Tick(accessor="pk", is_offered=lambda trade: trade.awaits_affirmation)
    reference = tables.Column("Trade id", linkify=True)
    product = tables.Column(
        "Product",
        "terms__underlying",
        order_by=("terms__product", "terms__underlying"),
        attrs={"td": {"class": "product"}},
    )
    trade_date = Day()
    own = tables.Column("Account", empty_values=(), orderable=False)
    side = tables.Column("Direction", empty_values=(), orderable=False)
    counterparty = tables.Column(empty_values=(), orderable=False)
    status = StatusColumn()
    own_desk = tables.Column("Desk", empty_values=(), orderable=False)
    submitted_at = Moment("Submitted")

    class Meta:
        sequence = ("tick", "reference", "status", "own", "product", "side", "...")

    def _side(self, record: Trade) -> TradeForReader:
        return TradeForReader.seen_by(record, self.view.user)

    def render_own(self, record: Trade) -> str:
        return str(self._side(record).account or "")

    def render_side(self, record: Trade) -> str:
        return self._side(record).direction.capitalize()

    def render_own_desk(self, record: Trade) -> str:
        return self._side(record).desk

    def render_counterparty(self, record: Trade) -> str:
        return self._side(record).counterparty

    def render_status(self, value: str, record: Trade) -> str:
        badge = StatusColumn.badge(value)
        if record.status == Trade.Status.REJECTED:
            return format_html('{}<div class="wraps note">{}</div>', badge, self._side(record).reason)
        return format_html("{} for {}", badge, record.waits_for) if record.waits_for else badge
