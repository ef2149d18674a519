from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.html import format_html

from clearing.margin.models import Figure
from clearing.margin.selectors.account_margins import AccountMargin
from collateral.rules.funds import cover_used_pct
from portal import money
from portal.models import Account
from portal.web import components
from portal.web.lists import Day, Moment, Money, PayOrReceive, StatusColumn, Table


class Estimates(tables.Column):
    """Marks a figure that rests on an estimate, and names the estimates on hover."""

    def __init__(self, **options: Any) -> None:
        super().__init__("Basis", orderable=False, empty_values=(None, []), **options)

    def render(self, value: Sequence[str]) -> str:
        return format_html('<span title="{}">{}</span>', " ".join(value), StatusColumn.badge("estimate"))


class CoverUsed(tables.Column):
    """A bar for the share of its margin balance that a row's requirement takes."""

    def __init__(self) -> None:
        super().__init__("Cover used", orderable=False, empty_values=())

    def render(self, record: AccountMargin | Figure) -> str:
        if isinstance(record, AccountMargin):
            use_pct = record.use_pct
        else:
            use_pct = None if record.requirement is None else cover_used_pct(record.requirement, record.balance)
        return render_to_string("components/cover_bar.html", components.cover_bar(use_pct))


class AccountMarginTable(Table):
    account = tables.Column("Account", order_by="code")
    use_pct = CoverUsed()
    balance = Money("Margin balance", accessor="funds__balance", orderable=False)
    requirement = Money(order_by="cover__requirement")
    excess = Money(orderable=False)
    status = tables.Column(orderable=False)

    def render_account(self, value: Account) -> str:
        address = reverse("account-margin", args=[value.code])
        holder = value.client or value.get_kind_display()
        return format_html('<a href="{}">{}</a> <span class="unit text-wrap">{}</span>', address, value, holder)

    def render_status(self, value: str, record: AccountMargin) -> str:
        estimate = Estimates().render(record.estimates) if record.estimates else ""
        failure = format_html('<div class="unit wraps">{}</div>', record.funds.failure) if record.funds.failure else ""
        return format_html("{} {}{}", StatusColumn.badge(value), estimate, failure)


class FigureTable(Table):
    at = Moment("As of", linkify=True)
    account = tables.Column(order_by="account__code")
    cause = tables.Column("Cause")
    use_pct = CoverUsed()
    balance = Money("Margin balance")
    requirement = Money(default=StatusColumn.badge("failed"))
    excess = Money(orderable=False)

    def render_cause(self, value: str, record: Figure) -> str:
        estimate = Estimates().render(record.estimates) if record.estimates else ""
        return format_html('<span class="text-wrap">{} {}</span>', value, estimate)


class CashPart(PayOrReceive):
    """A part of a day's cash. Its row's total names the currency."""

    def render(self, value: Decimal, record: Any) -> str:
        if not value:
            return "\N{EN DASH}"
        direction = "Receive" if value > 0 else "Pay"
        return format_html('<span class="unit">{}</span> {}', direction, money.grouped(abs(value), record.currency))


class SettlementTable(Table):
    day = Day("Date", linkify=True)
    account = tables.Column(order_by="account__code")
    variation_margin = CashPart()
    price_alignment = CashPart("Price alignment")
    coupons = CashPart()
    upfronts = CashPart()
    total = PayOrReceive("The member's payment", orderable=False)
    value = Money("NPV")
    estimates = Estimates()

    def render_estimates(self, value: Sequence[str], record: Any, column: Estimates) -> str:
        if not value:
            return ""
        if record.is_awaiting:
            return column.render(value)
        return format_html('<span title="{}">{}</span>', " ".join(value), StatusColumn.badge("was estimated"))
