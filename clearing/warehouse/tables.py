import django_tables2 as tables
from django.middleware.csrf import get_token
from django.template.loader import render_to_string

from clearing.warehouse.models import Difference
from clearing.warehouse.selectors.steps import STEPS, open_steps
from portal import workflows
from portal.web.lists import WRAPS, Moment, Money, Snippet, StatusColumn, Table


class MessageTable(Table):
    id = tables.Column("Message")
    action = tables.Column()
    status = Snippet("warehouse/message_status.html", "Status")
    contract = tables.Column(linkify=True)
    trade_reference = tables.Column()
    account = tables.Column(order_by="account__code")
    notional = Money("Notional", "contract__notional", currency="contract__currency", orderable=False)
    queued_at = Moment("Queued")


class DifferenceTable(Table):
    contract_name = tables.Column(linkify=True)
    account = tables.Column(order_by="account__code")
    status = StatusColumn()
    detail = tables.Column("Difference", accessor="in_words", attrs=WRAPS, orderable=False)
    found_at = Moment("Found")
    resolution = tables.Column("Resolution", attrs=WRAPS, empty_values=(), orderable=False)

    def render_resolution(self, record: Difference) -> str:
        actions = workflows.actions(STEPS, open_steps(record, self.view.user), "difference-step", record.pk)
        context = {"record": record, "actions": actions, "request": self.request, "csrf_token": get_token(self.request)}
        return render_to_string("warehouse/resolution_cell.html", context)
