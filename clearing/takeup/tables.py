from collections.abc import Mapping
from typing import Any

import django_tables2 as tables
from django.middleware.csrf import get_token
from django.template.loader import render_to_string
from django.utils.html import format_html

from clearing.takeup.models import Consent
from clearing.takeup.selectors.steps import SETTERS, STEPS
from clearing.trades.tables import rate_text
from portal.models import Account
from portal.web import components
from portal.web.lists import RIGHT, Day, Money, StatusColumn, Table, Tick


class ConsentTable(Table):
    tick = Tick(accessor="pk", is_offered=lambda consent: consent.status in STEPS["accept"].statuses)
    trade = tables.Column("Trade id", linkify=True, order_by="trade__reference")
    status = StatusColumn()
    account = tables.Column(order_by="account__code")
    product = tables.Column("Product", "trade__terms__underlying", attrs={"td": {"class": "text-wrap"}})
    direction = tables.Column(orderable=False)
    notional = Money(accessor="trade__notional", currency="trade__currency", verbose_name="Notional", orderable=False)
    rate = tables.Column("Rate", "trade__rate", attrs=RIGHT)
    maturity = Day("Maturity", accessor="trade__terms__maturity_date")
    due_at = tables.Column("Answer by")

    def render_account(self, value: Account) -> str:
        return format_html('{}<div class="unit">{}</div>', value, value.client or "")

    def render_due_at(self, record: Consent) -> str:
        if record.status == Consent.Status.WAITING:
            return components.time_left(record.due_at, self.view.now)
        return ""

    def render_rate(self, record: Consent) -> str:
        return rate_text(record.trade)


class SettingTable(Table):
    account = tables.Column("Account", order_by="code")
    client = tables.Column(order_by="client__name")
    trading_code = tables.Column()
    setting = tables.Column("Taken up automatically", empty_values=(), orderable=False)

    def render_setting(self, record: Mapping[str, Any]) -> str:
        context = {"record": record, "may_set": self.view.user.role in SETTERS, "csrf_token": get_token(self.request)}
        return render_to_string("takeup/setting_cell.html", context)
