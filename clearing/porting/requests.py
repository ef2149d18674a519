"""The transfer form: entered by one signatory, signed by another, and then answered by the member that sent it."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import TypeVar

from django.core.exceptions import PermissionDenied
from django.core.files.base import File
from django.db import transaction

from clearing.porting import assets, documents, progress, rules
from clearing.porting.models import Document, Response, Transfer
from clearing.trades.models import Contract
from portal import access, calendars, locks, reasons, words
from portal.errors import Conflict, Refused
from portal.models import Account, SpecialDay, User
from portal.roles import INSTRUCTORS, Role

Kind = Transfer.Kind
Status = Transfer.Status
Purpose = Document.Purpose
S = TypeVar("S", Transfer, Response)


def _side(account: Account) -> rules.Side:
    name, lei = (" ".join(account.client.name.casefold().split()), account.client.lei) if account.client else ("", "")
    return rules.Side(account.member_id, account.service_id, account.kind, name, lei)


@transaction.atomic
def enter(
    *,
    kind: str,
    from_account: str,
    to_account: str = "",
    client: str = "",
    with_assets: bool = False,
    contract_ids: Sequence[str] = (),
    position: str,
    actor: User,
    now: datetime,
    **files: "File[bytes] | None",
) -> Transfer:
    """By the receiving member. For an early termination, by the client's own, to its house account."""
    access.require(actor, INSTRUCTORS, "ask for a transfer")
    source, target = _accounts(kind, from_account.upper(), to_account.upper(), actor)
    if with_assets and kind != Kind.FULL:
        raise Refused("assets_stay", "Assets move only with a full transfer.", field="with_assets")
    if not (client := source.client.name if source.client else client.strip()):
        raise Refused("client_needed", "Name the clients of this omnibus account that are moving.", field="client")
    needs_list = kind == Kind.PARTIAL or (kind == Kind.TERMINATION and not source.client)
    if (needs_list and not contract_ids) or (kind == Kind.FULL and contract_ids):
        message = (
            "List the contracts that are to move."
            if needs_list
            else "A full transfer takes every contract, so list none."
        )
        raise Refused("invalid_contracts", message, field="contract_ids")
    transfer = Transfer(
        kind=kind,
        source=source,
        target=target,
        client=client,
        with_assets=with_assets,
        contract_numbers=sorted({Contract.number_in(each) for each in contract_ids}),
        day_zero=SpecialDay.calendar().next_clearing_day(calendars.local_date(now)),
        entered_by=actor,
        entered_as=position,
        entered_at=now,
    )
    if bad := [each for each in contract_ids if not Contract.number_in(each)]:
        raise Refused("invalid_contracts", f"{words.quoted(bad[0])} is no contract id.", field="contract_ids")
    _check_contracts(transfer)
    transfer.save()
    for purpose in (Purpose.TERMINATION, Purpose.INTENTION) if transfer.is_termination else (Purpose.CONSENT,):
        documents.attach(transfer, purpose, files.get(purpose))
    progress.tell(
        transfer, "entered", f"{actor} signed the form, which needs an authoriser's signature too.", actor, now
    )
    return transfer


def _accounts(kind: str, from_code: str, to_code: str, actor: User) -> tuple[Account, Account]:
    accounts = Account.objects.select_related("member", "client")
    own = access.visible(accounts, actor)
    if kind == Kind.TERMINATION:
        source = own.filter(code=from_code, member__is_fcm=False).first()
        house = own.filter(service=source.service_id, kind=Account.Kind.HOUSE).first() if source else None
        if not (source and house and rules.holds_clients(source.kind)) or to_code not in ("", house.code):
            message = (
                "An early termination moves contracts from your client's account to your house account. "
                "An FCM has none."
            )
            raise Refused("invalid_account", message, field="from_account")
        return source, house
    target = own.filter(code=to_code, is_open=True, member__is_active=True).first()
    if not (target and rules.holds_clients(target.kind)):
        raise Refused(
            "invalid_account", f"{words.quoted(to_code)} is no open client account of yours.", field="to_account"
        )
    source = accounts.filter(code=from_code).first()
    # One answer for all, so that the form tells nobody whose accounts another member has.
    if not (source and rules.may_port(_side(source), _side(target), is_full=kind == Kind.FULL)):
        message = (
            f"{words.quoted(from_code)} cannot move to {target}. "
            "It must be another member's account in the same service, "
            "for the same client and as direct or indirect; or an omnibus account, which moves whole only to another."
        )
        raise Refused("invalid_account", message, field="from_account")
    return source, target


def _check_contracts(transfer: Transfer) -> None:
    """Until the papers allow it, nobody learns from this what is in an omnibus account."""
    if transfer.awaits_papers:
        return
    numbers = set(transfer.contract_numbers)
    source = transfer.source
    live = Contract.objects.live().filter(account=source, pk__any=list(numbers)).values_list("pk", flat=True)
    if unknown := sorted(numbers - set(live)):
        message = f"Not live in {source}: {words.listed(map(Contract.name_of, unknown), 'and')}."
        raise Refused("invalid_contracts", message, field="contract_ids")
    if transfer.signed_at:
        locks.hold_until_commit(f"transfers from {source.pk}")
        for other in Transfer.objects.under_way().whole().filter(source=source).exclude(pk=transfer.pk):
            theirs = set(other.contract_numbers)
            if other.signed_at and not other.awaits_papers and (not (numbers and theirs) or numbers & theirs):
                raise Conflict("already_moving", "Some of these contracts are in another transfer. Wait for it to end.")


def lock(transfer_id: int, actor: User, roles: Sequence[Role], action: str, *, as_carrier: bool = False) -> Transfer:
    transfer = access.lock(Transfer.objects.whole(), actor, pk=transfer_id)
    access.require(actor, roles, action)
    if actor.member_id not in (None, (transfer.source if as_carrier else transfer.target).member_id):
        raise PermissionDenied(f"To {action} is for the {'carrying' if as_carrier else 'receiving'} member.")
    if transfer.ended_at:
        raise Conflict("wrong_status", f"{transfer} is {transfer.status} already.")
    return transfer


def countersign(form: S, position: str, actor: User, now: datetime) -> S:
    if form.signed_by_id:
        raise Conflict("wrong_status", "It has both its signatures already.")
    if form.entered_by_id == actor.pk:
        raise Conflict("four_eyes", "You are its first signatory, so another authoriser must sign it.")
    form.signed_by = actor
    form.signed_as = position
    form.signed_at = now
    return form


@transaction.atomic
def sign(transfer_id: int, *, position: str, actor: User, now: datetime) -> None:
    """The house receives it now. That is Day 0, unless it is after 17:00."""
    transfer = lock(transfer_id, actor, [Role.AUTHORISER], "sign the form")
    calendar = SpecialDay.calendar()
    countersign(transfer, position, actor, now)
    if now > (last := transfer.deadlines(calendar).form_by):
        raise Conflict("lapsed", f"The form had to be signed by {words.moment(last)}. Enter it again.")
    _check_contracts(transfer)
    transfer.status = Status.RECEIVED
    transfer.day_zero = calendar.day_for(now, rules.FORM_BY)
    if transfer.is_termination:
        transfer.carrier = transfer.source.member
    progress.tell(
        transfer,
        "received",
        f"The house has the form. Day 0 is {words.day(transfer.day_zero)}.",
        actor,
        now,
        to_staff=True,
    )
    progress.catch_up(transfer, now)


@transaction.atomic
def verify(transfer_id: int, *, actor: User, now: datetime) -> None:
    transfer = lock(transfer_id, actor, [Role.OPERATIONS], "pass the papers")
    if not transfer.is_to_verify:
        raise Conflict("wrong_status", "Papers are passed once, on a signed transfer between members.")
    was_held = transfer.awaits_papers
    transfer.verified_at = now
    if was_held:
        _check_contracts(transfer)
    progress.tell(transfer, "verified", "The house has found the papers in order.", actor, now)
    progress.catch_up(transfer, now)


@transaction.atomic
def consent(transfer_id: int, *, declined_assets: Collection[str] = (), actor: User, now: datetime) -> None:
    """To the contracts, and to the assets that it does not decline. It cannot be taken back."""
    transfer = lock(transfer_id, actor, [Role.AUTHORISER], "consent to the transfer")
    times = transfer.deadlines(SpecialDay.calendar())
    if transfer.consented_at:
        raise Conflict("wrong_status", "You have consented already.")
    if not progress.takes_consent(transfer) or now > times.consent_by:
        opens = times.respond_by if transfer.with_assets else times.announce_at
        raise Conflict(
            "wrong_status", f"Consent is given after {words.moment(opens)}, and by {words.moment(times.consent_by)}."
        )
    declined = sorted({code.upper() for code in declined_assets})
    if unknown := [code for code in declined if code not in transfer.assets]:
        raise Refused(
            "not_offered", f"{words.quoted(unknown[0])} is none of the assets offered.", field="declined_assets"
        )
    transfer.consented_at = now
    transfer.declined_assets = declined
    text = f"{actor.member} consented" + f", and declined {words.listed(declined, 'and')}" * bool(declined)
    progress.tell(transfer, "consented", f"{text}.", actor, now)


@transaction.atomic
def cancel(transfer_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """The receiving member can until it has consented, and operations until the transfer is made."""
    transfer = lock(transfer_id, actor, [*INSTRUCTORS, Role.OPERATIONS], "withdraw it")
    if transfer.consented_at and actor.member_id:
        raise Conflict("wrong_status", "You have consented, and cannot withdraw. Ask operations.")
    why = reasons.checked(reason, "the others")
    progress.end(transfer, Status.CANCELLED, f"{actor.member or 'The house'} stopped it: {why}", actor, now)


@transaction.atomic
def carry_out(transfer_id: int, *, actor: User, now: datetime) -> None:
    """Operations has read the papers. If the cover is lacking, the request stays for the member to lodge more."""
    transfer = lock(transfer_id, actor, [Role.OPERATIONS], "carry out a transfer")
    if not transfer.is_to_carry_out:
        message = "Only a signed early termination, or a defaulter's client whose papers have passed, is moved by hand."
        raise Conflict("wrong_status", message)
    if not SpecialDay.calendar().is_clearing_day(calendars.local_date(now)):
        raise Conflict("house_closed", "Contracts are transferred only on a Clearing Day.")
    transfer.carrier = transfer.source.member
    if transfer.with_assets and not transfer.assets:
        transfer.assets = assets.offered(transfer, calendars.local_date(now))
    progress.effect(transfer, actor, now)
