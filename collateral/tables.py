import django_tables2 as tables
from django.db.models import F, QuerySet

from collateral.models import Balance
from portal.web.lists import Day, Moment, Money, Snippet, StatusColumn, Table, Tick


class BalanceTable(Table):
    account = tables.Column(order_by="account__code")
    kind = tables.Column(accessor="account__kind", verbose_name="Kind")
    amount = Money("Settled", currency="asset_id")
    reserved = Money("Reserved for withdrawal", currency="asset_id")
    available = Money("Available", currency="asset_id")
    actions = Snippet("collateral/balance_actions.html")

    def order_available(self, rows: QuerySet[Balance], is_descending: bool) -> tuple[QuerySet[Balance], bool]:
        free = F("amount") - F("reserved")
        return rows.order_by(free.desc() if is_descending else free.asc()), True


class InstructionTable(Table):
    id = tables.Column("Instruction", linkify=True)
    type = tables.Column()
    account = tables.Column(order_by="account__code")
    amount = Money(currency="asset_id")
    value_date = Day()
    reference = tables.Column()
    entered_by = tables.Column(order_by="entered_by__username")
    status = StatusColumn()
    actions = Snippet("collateral/next_step.html")


class CallTable(Table):
    tick = Tick(accessor="pk", is_offered=lambda call: call.status == "due")
    id = tables.Column("Call")
    round = tables.Column("Round")
    account = tables.Column(order_by="account__code")
    purpose = tables.Column("For")
    amount = Money("Member pays (+) or receives (-)", currency="asset_id")
    due_at = Moment("Deadline")
    status = StatusColumn()


class LineTable(Table):
    entry = tables.Column(accessor="entry_id", verbose_name="Entry")
    at = Moment("Posted", accessor="entry__at")
    value_date = Day("Value date", accessor="entry__value_date")
    book = tables.Column()
    account = tables.Column(order_by="account__code")
    narrative = tables.Column("Narrative", accessor="entry__narrative")
    amount = Money("Credit (+) or debit (-)", currency="asset_id")
