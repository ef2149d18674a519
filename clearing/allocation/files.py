"""The `allocation` upload. The rows of one contract are one notice."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any

from clearing.allocation.models import Allocation
from clearing.allocation.rules import Share
from clearing.allocation.selectors import orders
from clearing.allocation.selectors.steps import SENDERS
from clearing.allocation.services import notices as notice_services
from clearing.allocation.services.notices import Notice
from clearing.trades.files.columns import CONTRACT_ID
from portal import access, money, words
from portal.models import Account, Upload, User
from portal.reading import tables
from portal.reading.columns import ACCOUNT, Amount, Column, Layout, Rate
from portal.reading.options import Options
from portal.reading.results import Problem, Reading, Record
from portal.uploads.kinds import Kind, Outcome

PERCENT = Rate(
    "percent",
    Decimal(1000),
    unitless_headings=("share", "allocation", "split", "weight"),
    usual=(Decimal("1.0001"), Decimal(101)),
)
LAYOUT = Layout(
    (
        CONTRACT_ID,
        Column(
            "account",
            ACCOUNT,
            "The account that receives this part.",
            True,
            ("to account", "client account", "account code", "acct"),
        ),
        Column(
            "notional",
            Amount(),
            "The part as an amount.",
            False,
            ("amount", "allocated notional", "notional amount", "nominal"),
        ),
        Column(
            "percent",
            PERCENT,
            "Or the part as a percentage of the contract: `25` is a quarter.",
            False,
            ("%", "percentage"),
        ),
    )
)


def read(data: bytes, options: Options) -> Reading[Share]:
    return tables.read(data, LAYOUT, options, _share)


def _share(record: Record) -> Share | None:
    if not {"notional", "percent"} & {*record.values, *record.unread}:
        record.fail("notional", "Every row needs a notional or a percent, and both are empty.")
    if "percent" in record.values:
        record.values["percent"] = Decimal(money.plain(record.values["percent"]))
        if record.values["percent"] <= 0:
            record.fail("percent", "The percentage must be above zero.")
    return Share(record.row, **record.values) if record.is_sound else None


def apply(shares: list[Share], upload: Upload) -> Outcome:
    """Send the file's notices, and say what came of each."""
    outcome = Outcome(["Contract", "Order", "Allocated", "Stays unallocated"])
    waiting = 0
    for notice in notice_services.allocate(shares, actor=upload.user, now=upload.received_at, upload=upload):
        if refusal := notice.refusal:
            name = words.quoted(notice.shares[0].contract_id)[1:-1]
            outcome.errors.append(Problem(refusal.row, refusal.field, f"Notice for {name}: {refusal.message}"))
        else:
            outcome.accepted += 1
        if notice.allocation and notice.allocation.status == Allocation.Status.WAITING:
            waiting += 1
            status = "waiting"
        else:
            status = "refused" if refusal else "allocated"
        outcome.add_line(status, partial(_cells, notice), notice.allocation)
    carried_out = words.count(outcome.accepted - waiting, "notice")
    still_waiting = f"{waiting:,} waiting for acceptance, " if waiting else ""
    outcome.summary = f"{carried_out} carried out, {still_waiting}{len(outcome.errors):,} refused."
    return outcome


def _cells(notice: Notice) -> list[str]:
    contract = notice.contract
    if contract is None:
        return [notice.shares[0].contract_id, "", "", ""]
    order = f"{contract.direction} {money.show(contract.notional, contract.currency)} {contract.terms.underlying}"
    if notice.refusal:
        return [contract.contract_id, order, "", ""]
    parts = "; ".join(
        f"{money.show(amount, contract.currency)} to {account}" for account, amount in notice.amounts.items()
    )
    return [
        contract.contract_id,
        order,
        parts,
        money.show(contract.notional - sum(notice.amounts.values()), contract.currency),
    ]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Yield a notice for the user's oldest bunched order, which leaves some of it unallocated."""
    if contract := access.visible(orders.unallocated(), user).order_by("pk").first():
        own = contract.account
        clients = Account.objects.filter(
            member=own.member_id, service=own.service_id, kind=Account.Kind.FCM_CLIENT, is_open=True
        )
        for account, percent in zip(access.visible(clients, user), (Decimal(50), Decimal(30)), strict=False):
            yield {"contract_id": contract.contract_id, "account": account.code, "percent": percent}


ALLOCATION = Kind(
    name="allocation",
    title="Allocation notice",
    about=(
        "Shares a bunched order in a suspension account among clients, of any FCM, or moves it to the house account. "
        "What is not allocated stays in suspension, under a new contract id."
    ),
    roles=SENDERS,
    layout=LAYOUT,
    read=read,
    describe=asdict,
    apply=apply,
    sample=sample,
)
