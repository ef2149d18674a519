from collections.abc import Sequence
from typing import Any

import django_tables2 as tables
from django.utils.html import format_html

from portal.web.lists import RIGHT, Day, Moment, Money, StatusColumn, Table


class Estimates(tables.Column):
    """Marks a figure that rests on an estimate, and names the estimates on hover."""

    def __init__(self, **options: Any) -> None:
        super().__init__("Basis", orderable=False, empty_values=(None, []), **options)

    def render(self, value: Sequence[str]) -> str:
        return format_html('<span title="{}">{}</span>', " ".join(value), StatusColumn.badge("estimate"))


class AccountMarginTable(Table):
    account = tables.Column("Account", linkify=("account-margin", [tables.A("account__code")]), order_by="code")
    kind = tables.Column("Kind", accessor="account__get_kind_display", order_by="kind")
    status = StatusColumn(orderable=False)
    requirement = Money(order_by="cover__requirement")
    balance = Money("Margin balance", accessor="funds__balance", orderable=False)
    excess = Money("Excess (+) or shortfall (-)", orderable=False)
    use_pct = tables.Column("Used", orderable=False, attrs=RIGHT)
    estimates = Estimates()
    failure = tables.Column("", accessor="funds__failure", orderable=False, attrs={"td": {"class": "text-wrap"}})

    def render_use_pct(self, value: int) -> str:
        return f"{value}%"


class FigureTable(Table):
    at = Moment("As of", linkify=True)
    account = tables.Column(order_by="account__code")
    cause = tables.Column("Occasion")
    requirement = Money(default=StatusColumn.badge("failed"))
    balance = Money("Margin balance")
    excess = Money("Excess (+) or shortfall (-)", orderable=False)
    estimates = Estimates()


class SettlementTable(Table):
    day = Day("Date", linkify=True)
    account = tables.Column(order_by="account__code")
    value = Money("Net position value")
    variation_margin = Money()
    price_alignment = Money("Price alignment")
    coupons = Money()
    upfronts = Money()
    total = Money("To receive (+) or pay (-)", orderable=False)
    estimates = Estimates()

    def render_estimates(self, value: Sequence[str], record: Any, column: Estimates) -> str:
        if not value:
            return ""
        if record.is_awaiting:
            return column.render(value)
        return format_html('<span title="{}">{}</span>', " ".join(value), StatusColumn.badge("was estimated"))
