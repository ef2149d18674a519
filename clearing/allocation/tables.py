from decimal import Decimal

import django_tables2 as tables
from django.urls import reverse
from django.utils.html import format_html

from clearing.allocation.models import SavedSplit
from clearing.allocation.selectors import orders
from clearing.allocation.selectors import splits as split_selectors
from clearing.allocation.selectors.allocations import AllocationForReader
from clearing.trades.models import Contract
from clearing.trades.tables import rate_text
from portal import money, words
from portal.web import components, tags
from portal.web.lists import WRAPS, Moment, Money, StatusColumn, Table

TWO_LINES = '{}<div class="unit">{}</div>'


class OrderTable(Table):
    contract_id = tables.Column("Order", order_by="id")
    account = tables.Column(order_by="account__code")
    product = tables.Column("Product", "terms__underlying", order_by=("terms__product", "terms__underlying"))
    notional = Money(order_by="size")
    promised = Money("Pending acceptance")
    due = tables.Column("Allocate by", empty_values=(), order_by="trade__decided_at")
    form = tables.Column("", empty_values=(), orderable=False)

    def render_contract_id(self, record: Contract) -> str:
        link = format_html('<a href="{}">{}</a>', record.get_absolute_url(), record)
        return format_html(TWO_LINES, link, record.reference)

    def render_account(self, record: Contract) -> str:
        return format_html(TWO_LINES, record.account, record.account.client)

    def render_product(self, value: str, record: Contract) -> str:
        terms = f"{record.direction.capitalize()} at {rate_text(record)}, to {record.terms.maturity_date}"
        return format_html(TWO_LINES, f"{record.terms.product} {value}", terms)

    def render_due(self, record: Contract) -> str:
        return components.time_left(orders.due_at(record, self.view.calendar), self.view.now)

    def render_form(self, record: Contract) -> str:
        is_all_promised = (getattr(record, "promised", None) or Decimal(0)) >= record.notional
        label = "See its notices" if is_all_promised else "Allocate"
        link = reverse("allocation-new", args=[record])
        return format_html('<a class="btn btn-sm btn-outline-primary" href="{}">{}</a>', link, label)


class AllocationTable(Table):
    allocation = tables.Column("Notice", linkify=True, order_by="id")
    at = Moment("Sent", accessor="allocation__at", order_by="at")
    status = StatusColumn("Status", "allocation__status", order_by="status")
    reference = tables.Column("Trade id", "allocation__contract__reference", order_by="contract__reference")
    allocated = Money("Notional", orderable=False)
    parts = tables.Column("To", orderable=False, attrs=WRAPS)
    remainder = tables.Column("Left in suspension as", linkify=True, orderable=False)

    def render_status(self, value: str, record: AllocationForReader) -> str:
        if not record.awaiting:
            return tags.badge(value)
        return format_html('{} <span class="unit">for {}</span>', tags.badge(value), ", ".join(record.awaiting))

    def render_parts(self, record: AllocationForReader) -> str:
        return words.listed((str(each["account"]) for each in record.parts), "and", most=3)


class SplitTable(Table):
    name = tables.Column("Split", linkify=True)
    member = tables.Column()
    service = tables.Column(accessor="service_id", verbose_name="Service")
    shares = tables.Column("Parts", empty_values=(), orderable=False, attrs=WRAPS)
    saved_at = Moment("Saved")
    status = tables.Column(empty_values=(), orderable=False)

    def render_shares(self, record: SavedSplit) -> str:
        parts = (f"{money.plain(each.percent)}% to {each.account}" for each in record.parts.all())
        return words.listed(parts, "and", most=3)

    def render_status(self, record: SavedSplit) -> str:
        if split_selectors.closed_accounts(record):
            return format_html('<span class="status status-bad">{}</span>', "Has a closed account")
        return tags.badge("active")


class OpeningTable(Table):
    party = tables.Column("Executing party", linkify=True)
    member = tables.Column()
    service = tables.Column()
    at = Moment("Asked for")
    status = StatusColumn()
    account = tables.Column()
