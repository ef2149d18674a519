from datetime import datetime
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.template.loader import render_to_string
from django.utils.html import format_html

from collateral.models import Details, Instruction, TaxForm
from collateral.selectors import calls, steps
from collateral.selectors.balances import BalanceBreakdown
from portal.web import tags
from portal.web.lists import RIGHT, WRAPS, Day, Moment, Money, Number, PayOrReceive, Snippet, StatusColumn, Table, Tick


def _margin_of(path: str) -> tuple[str, list[Any]]:
    """Return a column's link to the margin page of the account at this path."""
    return "account-margin", [tables.A(f"{path}__code")]


class Quantity(tables.Column):
    """An amount of the asset that its row names."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, attrs=RIGHT, **kwargs)

    def render(self, value: Decimal) -> str:
        return f"{value:,.2f}" if value else ""


class BalanceTable(Table):
    account = tables.Column(
        "Account", "balance__account", order_by="account__code", linkify=_margin_of("balance__account")
    )
    asset = tables.Column("Asset", "balance__asset", order_by="asset")
    amount = Quantity("Settled", "balance__amount", order_by="amount")
    pending = Quantity("Pending in", orderable=False)
    reserved = Quantity("Pending out", "balance__reserved", order_by="reserved")
    allocated = Quantity("Needed for margin", orderable=False)
    withdrawable = Quantity("Free to take out", orderable=False)
    value = Money("After haircuts", orderable=False, empty_values=())
    actions = tables.Column("", empty_values=(), orderable=False)

    def render_actions(self, record: BalanceBreakdown) -> str:
        may_move = self.view.user.role in steps.ENTERING_ROLES
        return render_to_string("collateral/balance_actions.html", {"record": record, "may_move": may_move})

    def render_value(self, record: BalanceBreakdown) -> str:
        if record.value is None:
            return format_html('{}<div class="unit text-wrap">{}</div>', tags.badge("not valued"), record.why_unvalued)
        return tags.amount(record.value, record.currency)

    def render_asset(self, value: Any, record: Any) -> str:
        if value.is_cash:
            return str(value)
        warning = (
            format_html(' <span title="{}">{}</span>', record.objection, tags.badge("ineligible"))
            if record.objection
            else ""
        )
        return format_html('{}{}<div class="unit text-wrap">{}</div>', value, warning, value.name)


class AssetTable(Table):
    code = tables.Column("Code")
    name = tables.Column(attrs=WRAPS)
    group = tables.Column("Issuer group", order_by="issuer__group__name")
    currency = tables.Column()
    maturity_date = Day("Maturity")
    price_pct = Number("Price")
    priced_on = Day("Priced on")
    haircut_pct = Number("Haircut %", orderable=False)
    fx_haircut_pct = Number("FX haircut %", orderable=False)
    status = tables.Column(orderable=False)

    def render_status(self, value: str, record: Any) -> str:
        ends_early = (
            record.counts_until and (record.maturity_date - record.counts_until).days > 1 and not record.objection
        )
        note = f"Counts to {record.counts_until}" if ends_early else record.objection
        return format_html('{}<div class="unit text-wrap">{}</div>', tags.badge(value), note)


class InstructionTable(Table):
    tick = Tick(accessor="pk", is_offered=lambda instruction: instruction.is_open)
    id = tables.Column("No.", linkify=True)
    type = tables.Column()
    account = tables.Column(order_by="account__code")
    amount = tables.Column(attrs=RIGHT)
    value_date = Day()
    reference = tables.Column(attrs={"td": {"class": "text-wrap"}})
    entered_by = tables.Column(order_by="entered_by__username")
    status = tables.Column()
    actions = Snippet("collateral/row_actions.html")

    def render_account(self, record: Instruction) -> str:
        return format_html("{}<div>{}</div>", record.account, f"to {record.to_account}" if record.to_account else "")

    def render_amount(self, record: Instruction) -> str:
        out = tags.amount(record.amount, record.asset_id)
        return (
            format_html("{}<div>for {}</div>", out, tags.amount(record.new_amount, record.new_asset_id))
            if record.new_amount
            else out
        )

    def render_status(self, record: Instruction) -> str:
        return render_to_string("collateral/status_cell.html", {"record": record})


class QueueTable(InstructionTable):
    value_date = tables.Column("Deadline", "deadline", order_by="value_date")
    effect = Snippet("collateral/excess_cell.html", "Cover used, and excess")
    reference = None
    entered_by = None
    status = None

    class Meta:
        sequence = ("tick", "id", "value_date", "type", "account", "amount", "effect", "...")

    def render_value_date(self, value: datetime) -> str:
        return tags.moment(value)


class DetailsTable(Table):
    id = tables.Column("No.", linkify=True)
    member = tables.Column(order_by="member__code")
    side = tables.Column("Whose cash")
    asset_id = tables.Column("Currency")
    holder = tables.Column()
    iban = tables.Column("IBAN")
    bic = tables.Column("BIC")
    status = tables.Column()

    def render_status(self, record: Details) -> str:
        return tags.badge(record.standing)


class ThresholdTable(Table):
    account = tables.Column(order_by="account__code")
    amount = Money("Excess to keep", currency="account__service__base_currency")
    repays_excess = tables.Column("Cash beyond it")
    effective_from = Day("From")
    standing = StatusColumn("Status")
    set_by = tables.Column(order_by="set_by__username")
    set_at = Moment()

    def render_repays_excess(self, value: bool) -> str:
        return "Repaid" if value else "Left"


class CallTable(Table):
    tick = Tick(accessor="pk", is_offered=calls.is_confirmable)
    payment_reference = tables.Column("Reference", order_by="id", linkify=True)
    round = tables.Column("Round")
    account = tables.Column(order_by="account__code")
    purpose = tables.Column("For")
    amount = PayOrReceive("The member's payment", "to_member", currency="asset_id", order_by="amount")
    due_at = Moment("Deadline")
    standing = StatusColumn("Status", order_by="status")


class LineTable(Table):
    entry = tables.Column(accessor="entry_id", verbose_name="Entry")
    at = Moment("Posted", accessor="entry__at")
    value_date = Day("Value date", accessor="entry__value_date")
    book = tables.Column()
    account = tables.Column(order_by="account__code")
    narrative = tables.Column("Narrative", accessor="entry__narrative", attrs=WRAPS)
    amount = Money("Credit (+) or debit (-)", currency="asset_id")


class AccrualTable(Table):
    day = Day("Date")
    account = tables.Column(order_by="account__code")
    balance = Money(currency="asset_id")
    rate_pct = Number("Rate %")
    amount = PayOrReceive("Interest", currency="asset_id")
    is_estimate = tables.Column("Rate is")

    def render_is_estimate(self, value: bool) -> str:
        return StatusColumn.badge("estimate" if value else "published")


class SegregatedTable(Table):
    at = Moment("Determined")
    account = tables.Column(order_by="account__code")
    occasion = tables.Column("Cause")
    value = Money(currency="account__service__base_currency")


class BreakTable(Table):
    value_date = Day()
    kind = tables.Column("Finding")
    reference = tables.Column()
    at_bank = Money("At the bank")
    in_ledger = Money("In the ledger")
    upload = tables.Column("Statement", linkify=True)

    def render_kind(self, value: str) -> str:
        return value.capitalize()


class CorrectionTable(Table):
    id = tables.Column("Correction", linkify=True)
    status = StatusColumn()
    account = tables.Column(order_by="account__code")
    amount = PayOrReceive("The member's payment", currency="asset_id")
    reason = tables.Column(attrs=WRAPS, orderable=False)
    entered_by = tables.Column()
    steps = Snippet("collateral/correction_actions.html", "Next step")


class TaxTable(Table):
    member = tables.Column()
    name = tables.Column("Form", linkify=True)
    is_from_house = tables.Column("From")
    requested_on = Day("Requested")
    provided_on = Day("Provided")
    expires_on = Day("Expires")
    file = Snippet("collateral/tax_file.html", "File")

    def render_is_from_house(self, record: TaxForm) -> str:
        return "The house" if record.is_from_house else str(record.member)
