from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.db.models import F, QuerySet
from django.db.models.functions import Abs
from django.urls import reverse
from django.utils.html import format_html

from clearing.products.models import Terms
from clearing.trades.models import Contract, Economics, NetPosition
from portal import money
from portal.web import components, tags
from portal.web.lists import RIGHT, Day, Money, Number, StatusColumn, Table, Tick

_NAME = {"td": {"class": "product"}}


def rate_text(deal: Economics) -> str:
    """Return a trade's or a contract's rate as a list shows it. An NDF's is no percentage."""
    unit = "" if deal.terms.product == "NDF" else "%"
    return money.plain(round(deal.rate, 8)) + unit


def product_text(terms: Terms) -> str:
    """Return a product with what it is written on, such as `IRS EUR-EURIBOR 6M`."""
    return f"{terms.product} {terms.underlying} {terms.columns.get('index_tenor', '')}".strip()


class Npv(Money):
    """A value from the latest margin run. A live row that has none says so."""

    def __init__(self) -> None:
        super().__init__("NPV", currency="npv_currency", empty_values=())

    def render(self, value: Decimal | None, record: Any) -> str:
        if value is not None:
            return super().render(value, record)
        if getattr(record, "ended_by_id", None):
            return ""
        return tags.badge("not valued" if record.npv_currency else "not yet valued")

    def order(self, rows: QuerySet[Any], is_descending: bool) -> tuple[QuerySet[Any], bool]:
        return _by_figure(rows, "npv", is_descending)


class Rounded(Money):
    """An amount in brief, with the exact figure on hover."""

    def render(self, value: Decimal, record: Any) -> str:
        return self.total(value, self.currency.resolve(record))

    def total(self, value: Decimal, currency: str) -> str:
        return components.brief(value, currency)

    def order(self, rows: QuerySet[Any], is_descending: bool) -> tuple[QuerySet[Any], bool]:
        return _by_figure(rows, self.order_by[0], is_descending)


def _by_figure(rows: QuerySet[Any], name: str, is_descending: bool) -> tuple[QuerySet[Any], bool]:
    """Order rows by a figure, with those that have none last."""
    return rows.order_by(F(name).desc(nulls_last=True) if is_descending else F(name).asc()), True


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
    reference = tables.Column("Trade id", attrs={"td": {"class": "trade-id"}})
    account = tables.Column(order_by="account__code")
    desk = tables.Column()
    direction = tables.Column(order_by="position")
    product = tables.Column("Product", "terms", order_by=("terms__product", "terms__underlying"), attrs=_NAME)
    index_tenor = tables.Column("Index tenor", accessor="terms__columns__index_tenor")
    trade_date = Day("Trade date")
    start = Day("Start", accessor="terms__effective_date")
    npv = Npv()
    compression_id = tables.Column("Netting key", accessor="terms__compression_id")
    uti = tables.Column("UTI")
    status = StatusColumn(order_by="ended_at")

    class Meta:
        sequence = (
            "tick",
            "contract_id",
            "reference",
            "account",
            "desk",
            "product",
            "index_tenor",
            "direction",
            "notional",
            "rate",
            "trade_date",
            "start",
            "maturity",
            "npv",
            "...",
        )

    def render_product(self, value: object, record: Economics) -> str:
        return product_text(record.terms)

    def render_direction(self, value: str) -> str:
        return value.capitalize()

    def render_compression_id(self, value: str, record: Contract) -> str:
        link = '<a class="code" href="{}?account={}&amp;search={}" title="All in this account with {}">{}</a>'
        return format_html(link, reverse("contracts"), record.account.code, value, value, value[:8])


class PositionTable(Table):
    product = tables.Column(
        "Product",
        "terms",
        order_by=("terms__product", "terms__underlying"),
        linkify=lambda record: record.get_absolute_url(),
        attrs=_NAME,
    )
    account = tables.Column(order_by="account__code")
    start = Day("Start", accessor="terms__effective_date")
    maturity = Day("Maturity", accessor="terms__maturity_date")
    compression_id = tables.Column("Netting key", accessor="terms__compression_id")
    contracts = Number("Contracts")
    net_notional = tables.Column("Net notional", order_by="net", attrs=RIGHT)
    gross_notional = Rounded("Gross notional", order_by="gross")
    npv = Npv()
    dv01 = Rounded("DV01", currency="npv_currency", order_by="dv01")
    cs01 = Rounded("CS01", currency="npv_currency", order_by="cs01")

    def render_product(self, value: Terms) -> str:
        if value.product != "CDS":
            return product_text(value)
        junior = "" if value.credit.seniority == "senior" else " subordinated"
        return f"{product_text(value)}{junior} {money.plain(value.credit.coupon_pct * 100)}bp"

    def render_compression_id(self, value: str) -> str:
        return format_html('<code title="{}">{}</code>', value, value[:8])

    def render_net_notional(self, value: Decimal, record: NetPosition) -> str:
        if not value:
            return "Flat"
        return format_html("{} {}", record.direction.capitalize(), components.brief(abs(value), record.currency))
