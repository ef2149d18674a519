from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from functools import partial
from typing import Any

from collateral import cover, files, services
from collateral.files import InstructionRow
from collateral.pricing import Prices
from portal import access, calendars, money, words
from portal.errors import Refused
from portal.models import Account, Upload, User
from portal.reading.results import Problem
from portal.roles import INSTRUCTORS
from portal.uploads.kinds import Kind, Outcome


def apply(rows: list[InstructionRow], upload: Upload) -> Outcome:
    outcome = Outcome(["Row", "Type", "Account", "Amount", "Value date", "Reference"])
    accounts = access.visible(
        Account.objects.filter(code__in={code for row in rows for code in (row.account, row.to_account)}), upload.user
    )
    cover.lock(accounts.values_list("pk", flat=True))
    assets = {code.strip().upper() for row in rows for code in (row.asset, row.new_asset) if code}
    prices = Prices(assets, calendars.local_date(upload.received_at))
    for row in rows:
        fields = asdict(row)
        del fields["row"]
        try:
            instruction = services.enter(**fields, actor=upload.user, now=upload.received_at)
        except Refused as refusal:
            outcome.errors.append(Problem(row.row, refusal.field, refusal.message))
            outcome.add_line("refused", partial(_cells, row, row.value_date or ""))
        else:
            outcome.accepted += 1
            if instruction.duplicate_of_id:
                message = "This looks like a duplicate: the same movement is open, or has settled for the same day."
                outcome.warnings.append(Problem(row.row, None, message))
            incoming = instruction.legs[-1]
            if incoming.amount > 0 and (
                why := prices.why_unvalued(incoming.asset.code, incoming.account.service.base_currency)
            ):
                outcome.warnings.append(Problem(row.row, None, why))
            outcome.add_line("entered", partial(_cells, row, instruction.value_date), instruction)
    entered = words.count(outcome.accepted, "instruction")
    outcome.summary = f"{entered} entered for a second user to authorise, {len(outcome.errors):,} refused."
    return outcome


def _cells(row: InstructionRow, value_date: object) -> list[str]:
    amount = money.show(row.amount, row.asset)
    if row.new_asset and row.new_amount:
        amount += f" for {money.show(row.new_amount, row.new_asset)}"
    accounts = " to ".join(filter(None, (row.account, row.to_account)))
    return [str(row.row), row.type, accounts, amount, str(value_date), row.reference]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    for account in access.visible(Account.objects.filter(kind=Account.Kind.HOUSE, is_open=True), user)[:2]:
        yield {"type": "deposit", "account": account.code, "asset": "EUR", "amount": 2_500_000, "reference": "Top-up"}


COLLATERAL = Kind(
    name="collateral",
    title="Collateral instructions",
    about="Each row enters one instruction. A second user then authorises it, and treasury approves it.",
    roles=INSTRUCTORS,
    layout=files.LAYOUT,
    read=files.read,
    describe=asdict,
    apply=apply,
    sample=sample,
)
