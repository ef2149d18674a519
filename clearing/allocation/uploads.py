from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any

from clearing.allocation import acceptance, files, orders, services
from clearing.allocation.models import Allocation
from clearing.allocation.rules import Share
from clearing.allocation.services import Notice
from portal import access, money, words
from portal.models import Account, Upload, User
from portal.reading.results import Problem
from portal.uploads.kinds import Kind, Outcome


def apply(shares: list[Share], upload: Upload) -> Outcome:
    outcome = Outcome(["Contract", "Order", "Allocated", "Stays unallocated"])
    waiting = 0
    for notice in services.allocate(shares, actor=upload.user, now=upload.received_at, upload=upload):
        if refusal := notice.refusal:
            name = words.quoted(notice.shares[0].contract_id)[1:-1]
            outcome.errors.append(Problem(refusal.row, refusal.field, f"Notice for {name}: {refusal.message}"))
        else:
            outcome.accepted += 1
        waits = bool(notice.allocation and notice.allocation.status == Allocation.Status.WAITING)
        waiting += waits
        status = "refused" if refusal else "waiting" if waits else "allocated"
        outcome.add_line(status, partial(_cells, notice), notice.allocation)
    outcome.summary = (
        f"{words.count(outcome.accepted - waiting, 'notice')} carried out, "
        + f"{waiting:,} waiting for acceptance, " * bool(waiting)
        + f"{len(outcome.errors):,} refused."
    )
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
    """A notice for the user's oldest bunched order, which leaves some of it unallocated."""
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
    roles=acceptance.SENDERS,
    layout=files.LAYOUT,
    read=files.read,
    describe=asdict,
    apply=apply,
    sample=sample,
)
