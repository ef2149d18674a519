import django_tables2 as tables
from django.middleware.csrf import get_token
from django.template.loader import render_to_string
from django.urls import reverse

from clearing.compression.selectors import steps
from clearing.compression.selectors.opportunities import Gain, Opportunity
from portal import words
from portal.models import Account
from portal.web.lists import WRAPS, Moment, Number, StatusColumn, Table


class ElectionTable(Table):
    code = tables.Column("Account", linkify=("election", [tables.A("code")]))
    client = tables.Column()
    in_force = tables.Column("In force today", empty_values=(), orderable=False)
    coming = tables.Column("Coming change", empty_values=(), orderable=False)
    next_run = tables.Column(empty_values=(), orderable=False)

    def render_in_force(self, record: Account) -> str:
        return str(self.view.states[record.pk].in_force)

    def render_coming(self, record: Account) -> str:
        coming = self.view.states[record.pk].coming
        return f"From {words.day(coming.effective_from)}: {coming}" if coming else ""

    def render_next_run(self, record: Account) -> str:
        day = self.view.states[record.pk].next_run
        return words.day(day) if day else ""


class GainColumn(tables.Column):
    """What an account would gain by one method, with the button that leads to the order."""

    def __init__(self, verbose_name: str, template_name: str) -> None:
        super().__init__(verbose_name, empty_values=(), orderable=False, attrs=WRAPS)
        self.template_name = template_name

    def render(self, value: Gain | None, record: Opportunity, table: Table) -> str:
        if value is None:
            return ""
        context = {
            "opportunity": record,
            "gain": value,
            "may_order": steps.may_request(table.view.user),
            "csrf_token": get_token(table.request),
        }
        return render_to_string(self.template_name, context)


def _contracts_of(record: Opportunity) -> str:
    return reverse("contracts", query={"account": record.account.code})


class OpportunityTable(Table):
    account = tables.Column("Account", order_by="code", linkify=_contracts_of)
    live = Number("Contracts", orderable=False)
    waiting = Number("Of which pending", orderable=False)
    left_by_netting = Number("After netting", orderable=False)
    netting = GainColumn("By netting", "compression/by_netting.html")
    blending = GainColumn("By netting and blending", "compression/by_blending.html")


class RunTable(Table):
    id = tables.Column("Run", linkify=True)
    runs_at = Moment("Time")
    member = tables.Column()
    service = tables.Column("Service", accessor="service_id")
    kind = tables.Column()
    blends = tables.Column("Method")
    status = StatusColumn()
    terminated = Number("Contracts ended")
    created = Number("Contracts created")

    def render_blends(self, value: bool) -> str:
        return "Blend" if value else "Net"
