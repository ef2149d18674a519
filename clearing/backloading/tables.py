from dataclasses import dataclass

import django_tables2 as tables
from django.utils.html import format_html

from clearing.backloading.models import Cycle, Item
from clearing.trades.selectors.sides import TradeForReader
from portal.web import tags
from portal.web.lists import WRAPS, Day, Money, Snippet, StatusColumn, Table


class CycleTable(Table):
    start = Day("Cycle of", linkify=True)
    kind = tables.Column()
    status = StatusColumn()
    novation = tables.Column(empty_values=(), orderable=False)
    reason = tables.Column(attrs=WRAPS)

    def render_novation(self, record: Cycle) -> str:
        if record.status == Cycle.Status.CANCELLED:
            return ""
        return tags.moment(record.schedule(self.view.calendar).novate_at)


@dataclass(frozen=True)
class TransactionRow:
    """A row holds a transaction, the reader's side of it, and what the reader has done or may do."""

    item: Item
    side: TradeForReader
    is_chosen: bool
    may_remove: bool


class ItemTable(Table):
    cycle = Day(
        "Cycle of",
        accessor="item__cycle__start",
        order_by="cycle",
        linkify=lambda record: record.item.cycle.get_absolute_url(),
    )
    reference = tables.Column("Trade id", "item", order_by="reference")
    standing = StatusColumn("Status", "item__standing", orderable=False)
    account = tables.Column("Account", "side__account", orderable=False)
    direction = tables.Column("Direction", "side__direction", orderable=False)
    name = tables.Column("On", "item__deal__terms__underlying", orderable=False, attrs=WRAPS)
    notional = Money("Notional", "item__deal__notional", currency="item__deal__currency", orderable=False)
    maturity = Day("Maturity", accessor="item__deal__terms__maturity_date", orderable=False)
    counterparty = tables.Column("Counterparty", "side__counterparty", orderable=False)
    more = Snippet("backloading/removal_cell.html")

    def render_reference(self, value: Item) -> str:
        return format_html('<a href="{}">{}</a>', value.trade.get_absolute_url(), value) if value.trade else str(value)

    def render_standing(self, value: str, record: TransactionRow) -> str:
        return tags.badge("chosen" if value == "eligible" and record.is_chosen else value)
