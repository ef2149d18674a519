from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.db.models.functions import Abs
from django.urls import reverse
from django.utils.html import format_html

from clearing.trades.exports import Side
from clearing.trades.models import Contract, Economics, Trade
from portal import money
from portal.web.lists import RIGHT, Day, Money, StatusColumn, Table, Tick


def priced(deal: Economics) -> str:
    return money.plain(round(deal.rate, 8)) + "%" * (deal.terms.product != "NDF")


class EconomicsTable(Table):
    product = tables.Column("Product", "terms__underlying", order_by=("terms__product", "terms__underlying"))
    notional = Money()
    rate = tables.Column(attrs=RIGHT)
    maturity = Day("Maturity", accessor="terms__maturity_date")

    def order_notional(self, rows: QuerySet[Any], is_descending: bool) -> tuple[QuerySet[Any], bool]:
        return rows.order_by(Abs("position").desc() if is_descending else Abs("position").asc()), True

    def render_product(self, value: str, record: Economics) -> str:
        return f"{record.terms.product} {value}"

    def render_rate(self, record: Economics) -> str:
        return priced(record)


class ContractTable(EconomicsTable):
    tick = Tick(accessor="contract_id", is_offered=lambda contract: contract.status == "live")
    contract_id = tables.Column("Contract", linkify=True, order_by="id")
    reference = tables.Column("Trade id")
    account = tables.Column(order_by="account__code")
    desk = tables.Column()
    direction = tables.Column(order_by="position")
    compression_id = tables.Column("Terms", accessor="terms__compression_id")
    status = StatusColumn(order_by="ended_at")

    class Meta:
        sequence = ("tick", "contract_id", "reference", "account", "desk", "product", "direction", "...")

    def render_compression_id(self, value: str, record: Contract) -> str:
        link = '<a class="code" href="{}?account={}&amp;search={}" title="All in this account with {}">{}</a>'
        return format_html(link, reverse("contracts"), record.account.code, value, value, value[:8])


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

    def _side(self, record: Trade) -> Side:
        return Side.seen_by(record, self.view.user)

    def render_own(self, record: Trade) -> str:
        return str(self._side(record).account or "")

    def render_side(self, record: Trade) -> str:
        return self._side(record).direction

    def render_counterparty(self, record: Trade) -> str:
        return self._side(record).counterparty

    def render_status(self, value: str, record: Trade) -> str:
        whose_turn = f" for {record.waits_for}" * (record.status == Trade.Status.WAITING)
        return format_html(
            '<span title="{}">{}{}</span>', self._side(record).reason, StatusColumn.badge(value), whose_turn
        )
