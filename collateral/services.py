"""An instruction's three steps: one user enters it, another authorises it, treasury approves it."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction

from collateral import calls, cover, ledger, rules
from collateral.models import Asset, Instruction, Line
from portal import access, audit, calendars, money, notices, words
from portal.errors import Conflict, Refused
from portal.models import Account, User
from portal.roles import INSTRUCTORS, Role

Status, Type = Instruction.Status, Instruction.Type
FURTHEST_VALUE_DATE = timedelta(days=366)


@transaction.atomic
def enter(
    *,
    type: str,
    account: str,
    asset: str,
    amount: Decimal,
    value_date: date | None = None,
    reference: str | None = "",
    to_account: str | None = "",
    actor: User,
    now: datetime,
) -> Instruction:
    access.require(actor, INSTRUCTORS, "enter an instruction")
    if type not in Type.values or to_account:
        message = "An instruction is a deposit or a withdrawal, and has no to_account. Transfers are not offered."
        raise Refused("unsupported_type", message, field="type")
    own_account, eligible = _own_account(account, type, actor), _asset(asset, type)
    if not 0 < amount < money.LARGEST or amount != money.rounded(amount, eligible.code):
        message = f"The amount must be above zero, and a whole number of {money.minor_unit(eligible.code)} {eligible}."
        raise Refused("invalid_amount", message, field="amount")
    instruction = Instruction(
        type=type,
        account=own_account,
        asset=eligible,
        amount=money.rounded(amount, eligible.code),
        value_date=_value_date(value_date, eligible, now),
        reference=reference or "",
        entered_by=actor,
        entered_at=now,
    )
    if type == Type.WITHDRAWAL:
        cover.lock([own_account.pk])
        cover.check_release(own_account, eligible.code, amount, instruction.value_date, calendars.local_date(now))
        ledger.reserve(own_account.pk, eligible.code, amount)
    _save(instruction, actor, now)
    return instruction


@transaction.atomic
def authorise(*, instruction_id: int, actor: User, now: datetime) -> Instruction:
    instruction = _lock(instruction_id, actor, [Role.AUTHORISER], "authorise", [Status.ENTERED])
    if instruction.entered_by_id == actor.pk:
        raise Conflict("four_eyes", "You entered this instruction, so another authoriser must authorise it.")
    instruction.status, instruction.authorised_by, instruction.authorised_at = Status.AUTHORISED, actor, now
    # It reaches the house only now, so the cut-off is judged now.
    asset = instruction.asset
    instruction.value_date = max(instruction.value_date, rules.earliest_value_date(now, asset.cut_off, asset.centre))
    _save(instruction, actor, now)
    text = f"A {instruction.summary} awaits approval."
    notices.tell_staff(Role.TREASURY, text, link=instruction.get_absolute_url(), at=now)
    return instruction


@transaction.atomic
def approve(*, instruction_id: int, actor: User, now: datetime) -> Instruction:
    instruction = _lock(instruction_id, actor, [Role.TREASURY], "approve", [Status.AUTHORISED])
    if actor.pk in (instruction.entered_by_id, instruction.authorised_by_id):
        raise Conflict("four_eyes", "You entered or authorised this instruction, so somebody else must approve it.")
    account, asset, amount = instruction.account, instruction.asset, instruction.amount
    today = calendars.local_date(now)
    cover.lock([account.pk])
    if instruction.type == Type.WITHDRAWAL:
        # The account may have moved since the member asked.
        cover.check_release(account, asset.code, amount, instruction.value_date, today, reserved_for_it=amount)
        ledger.release(account.pk, asset.code, amount)
    # Cash is never back-valued.
    first_possible = calendars.adjust(today, "FOLLOWING", (calendars.TARGET, asset.centre))
    instruction.value_date = max(instruction.value_date, first_possible)
    instruction.entry = ledger.post(
        [
            Line(book=Line.Book.COLLATERAL, account=account, asset=asset, amount=instruction.signed_amount),
            Line(book=Line.Book.BANK, asset=asset, amount=-instruction.signed_amount),
        ],
        key=f"instruction:{instruction.pk}",
        narrative=f"{instruction.get_type_display()}, instruction {instruction.pk} {instruction.reference}".strip(),
        value_date=instruction.value_date,
        at=now,
    )
    calls.close_covered(cover.funds([account], today), now)
    return _close(instruction, Status.SETTLED, actor, now)


@transaction.atomic
def reject(*, instruction_id: int, reason: str, actor: User, now: datetime) -> Instruction:
    instruction = _lock(instruction_id, actor, [Role.TREASURY], "reject", [*Instruction.OPEN])
    if not 0 < len(reason.strip()) <= 300:
        raise Refused("reason_needed", "Tell the member why, in at most 300 characters.", field="reason")
    instruction.reason = reason.strip()
    return _close(instruction, Status.REJECTED, actor, now)


@transaction.atomic
def cancel(*, instruction_id: int, actor: User, now: datetime) -> Instruction:
    instruction = _lock(instruction_id, actor, [*INSTRUCTORS], "cancel", [*Instruction.OPEN])
    return _close(instruction, Status.CANCELLED, actor, now)


STEPS: dict[str, Callable[..., Instruction]] = {step.__name__: step for step in (authorise, approve, reject, cancel)}


def _own_account(code: str, type: str, actor: User) -> Account:
    account = access.visible(Account.objects.all(), actor).filter(code=code.upper()).first()
    if account is None:
        raise Refused("unknown_account", f"{actor.member} has no account {words.quoted(code)}.", field="account")
    if account.kind == Account.Kind.SUSPENSION:
        message = f"{account} is a suspension account, which only the FCM's buffer covers. Use the buffer account."
        raise Refused("holds_no_collateral", message, field="account")
    if type == Type.DEPOSIT and not account.is_open:
        raise Refused("account_closed", f"{account} is closed, and takes no deposits.", field="account")
    return account


def _asset(code: str, type: str) -> Asset:
    assets = Asset.objects.filter(is_eligible=True) if type == Type.DEPOSIT else Asset.objects.all()
    asset = assets.filter(code=code.upper()).first()
    if asset is None:
        accepted = words.listed(map(str, assets), "and")
        message = f"{words.quoted(code)} is not eligible collateral. The house takes {accepted}."
        raise Refused("ineligible_asset", message, field="asset")
    return asset


def _value_date(asked: date | None, asset: Asset, now: datetime) -> date:
    earliest = rules.earliest_value_date(now, asset.cut_off, asset.centre)
    today = calendars.local_date(now)
    if asked is None or asked == today:
        return earliest
    if not today < asked <= today + FURTHEST_VALUE_DATE:
        message = f"The value date {asked} is past, or more than a year ahead. The earliest is {earliest}."
        raise Refused("invalid_value_date", message, field="value_date")
    if not rules.settles_on(asked, asset.centre):
        message = f"{asset} does not settle on {words.day(asked)}. Choose a day when it does, such as {earliest}."
        raise Refused("invalid_value_date", message, field="value_date")
    return asked


def _lock(
    instruction_id: int, actor: User, roles: list[Role], verb: str, expect: list[Instruction.Status]
) -> Instruction:
    instruction = access.lock(Instruction.objects.select_related("account", "asset"), actor, pk=instruction_id)
    access.require(actor, roles, f"{verb} an instruction")
    if instruction.status not in expect:
        message = f"{instruction} is {instruction.status}. To {verb} it, it must be {words.listed(expect)}."
        raise Conflict("wrong_status", message)
    return instruction


def _close(instruction: Instruction, status: Instruction.Status, actor: User, now: datetime) -> Instruction:
    if instruction.type == Type.WITHDRAWAL and status != Status.SETTLED:
        cover.lock([instruction.account_id])
        ledger.release(instruction.account_id, instruction.asset_id, instruction.amount)
    instruction.status, instruction.closed_by, instruction.closed_at = status, actor, now
    _save(instruction, actor, now)
    return instruction


def _save(instruction: Instruction, actor: User, now: datetime) -> None:
    """Keep the step that was just taken, audit it, and tell the member's other users."""
    instruction.save()
    member_id, status = instruction.account.member_id, instruction.get_status_display()
    text = f"{status}: {instruction.summary}, value {instruction.value_date}. {instruction.reason}".strip()
    audit.record(f"instruction.{instruction.status}", instruction, text, actor=actor, members=[member_id], at=now)
    notices.tell_member(member_id, text, link=instruction.get_absolute_url(), at=now, roles=INSTRUCTORS, but=actor)
