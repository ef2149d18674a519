import django_tables2 as tables
from django.middleware.csrf import get_token
from django.template.loader import render_to_string

from clearing.compression.selectors import steps
from clearing.compression.selectors.opportunities import Gain, Opportunity
from portal import words
from portal.models import Account
from portal.web.lists import Moment, Number, StatusColumn, Table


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
    """What an account would gain by one method, with the button that orders it."""

    def __init__(self, verbose_name: str, *, method: str, button: str) -> None:
        super().__init__(verbose_name, empty_values=(), orderable=False)
        self.method = method
        self.button = button

    def render(self, value: Gain | None, record: Opportunity, table: Table) -> str:
        context = {
            "account": record.account,
            "gain": value,
            "method": self.method,
            "button": self.button,
            "may_order": steps.may_request(table.view.user),
            "csrf_token": get_token(table.request),
        }
        return render_to_string("compression/gain.html", context)


class OpportunityTable(Table):
    account = tables.Column("Account", order_by="code")
    live = Number("Live contracts", orderable=False)
    waiting = Number("Spoken for", orderable=False)
    netting = GainColumn("By netting", method="net", button="Net")
    blending = GainColumn("By netting and blending", method="blend", button="Net and blend")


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
