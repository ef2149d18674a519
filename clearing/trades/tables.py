from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.db.models.functions import Abs
from django.urls import reverse
from django.utils.html import format_html

from clearing.trades.models import Contract, Economics
from portal import money
from portal.web.lists import RIGHT, Day, Money, StatusColumn, Table, Tick


def rate_text(deal: Economics) -> str:
    """Return a trade's or a contract's rate as a list shows it. An NDF's is no percentage."""
    unit = "" if deal.terms.product == "NDF" else "%"
    return money.plain(round(deal.rate, 8)) + unit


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
        return rate_text(record)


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
