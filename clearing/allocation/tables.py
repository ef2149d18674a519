import django_tables2 as tables
from django.urls import reverse
from django.utils.html import format_html

from clearing.allocation.selectors import orders
from clearing.trades.models import Contract
from clearing.trades.tables import EconomicsTable
from portal.web import tags
from portal.web.lists import WRAPS, Moment, Money, StatusColumn, Table


class OrderTable(EconomicsTable):
    contract_id = tables.Column("Contract", linkify=True, order_by="id")
    reference = tables.Column("Trade id")
    account = tables.Column(order_by="account__code")
    direction = tables.Column(order_by="position")
    promised = Money("In waiting notices")
    due = tables.Column("Allocate by", empty_values=(), order_by="trade__decided_at")
    form = tables.Column("", empty_values=(), orderable=False)

    class Meta:
        sequence = ("contract_id", "form", "reference", "account", "product", "direction", "...")

    def render_due(self, record: Contract) -> str:
        due = orders.due_at(record, self.view.calendar)
        return format_html("{} {}", tags.moment(due), tags.badge("overdue") if due <= self.view.now else "")

    def render_form(self, record: Contract) -> str:
        return format_html(
            '<a class="btn btn-sm btn-primary" href="{}">Allocate</a>', reverse("allocation-new", args=[record])
        )


class AllocationTable(Table):
    allocation = tables.Column("Notice", linkify=True, order_by="id")
    at = Moment("Sent", accessor="allocation__at", order_by="at")
    status = StatusColumn("Status", "allocation__status", order_by="status")
    reference = tables.Column("Trade id", "allocation__contract__reference", order_by="contract__reference")
    summary = tables.Column("Moves", orderable=False, attrs=WRAPS)
    remainder = tables.Column("Left in suspension as", linkify=True, orderable=False)


class OpeningTable(Table):
    party = tables.Column("Executing party", linkify=True)
    member = tables.Column()
    service = tables.Column()
    at = Moment("Asked for")
    status = StatusColumn()
    account = tables.Column()
