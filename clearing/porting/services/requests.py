"""The transfer form: entered by one signatory, signed by another, and then answered by the member that sent it."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import TypeVar

from django.core.exceptions import PermissionDenied
from django.core.files.base import File
from django.db import transaction

from clearing.porting import rules
from clearing.porting.models import Document, Response, Transfer
from clearing.porting.selectors import assets as client_assets
from clearing.porting.selectors.steps import REQUESTERS, STEPS, is_bound_by_consent, open_steps, takes_consent
from clearing.porting.services import progress
from clearing.trades.models import Contract
from portal import access, calendars, documents, locks, reasons, words, workflows
from portal.errors import Conflict, Refused
from portal.models import Account, SpecialDay, User
from portal.roles import Role

Kind = Transfer.Kind
Status = Transfer.Status
Purpose = Document.Purpose
SignedForm = TypeVar("SignedForm", Transfer, Response)


def _profile(account: Account) -> rules.AccountProfile:
    client = account.client
    name = " ".join(client.name.casefold().split()) if client else ""
    lei = client.lei if client else ""
    return rules.AccountProfile(account.member_id, account.service_id, account.kind, name, lei)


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
    """Record a transfer form, with its papers and its first signature.

    The receiving member enters it. An early termination is entered by the client's own member, and moves the
    contracts to that member's house account.
    """
    access.require(actor, REQUESTERS, "ask for a transfer")
    source, target = _source_and_target(kind, from_account.upper(), to_account.upper(), actor)
    if with_assets and kind != Kind.FULL:
        raise Refused("assets_stay", "Assets move only with a full transfer.", field="with_assets")
    client = source.client.name if source.client else client.strip()
    if not client:
        raise Refused("client_needed", "Name the clients of this omnibus account that are moving.", field="client")
    needs_list = kind == Kind.PARTIAL or (kind == Kind.TERMINATION and not source.client)
    if needs_list and not contract_ids:
        raise Refused("invalid_contracts", "List the contracts that are to move.", field="contract_ids")
    if kind == Kind.FULL and contract_ids:
        raise Refused("invalid_contracts", "A full transfer takes every contract, so list none.", field="contract_ids")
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
    purposes = [Purpose.TERMINATION, Purpose.INTENTION] if transfer.is_termination else [Purpose.CONSENT]
    for purpose in purposes:
        attach_document(transfer, purpose, files.get(purpose))
    progress.save_and_tell(
        transfer, "entered", f"{actor} signed the form, which needs an authoriser's signature too.", actor, now
    )
    return transfer


def attach_document(transfer: Transfer, purpose: Document.Purpose, file: "File[bytes] | None") -> None:
    """Store one of the signed papers that must come with a form, or refuse the form if it is missing."""
    if file is None:
        raise Refused("document_needed", f"Attach {purpose.label[0].lower()}{purpose.label[1:]}.", field=purpose)
    blob, extension = documents.store(file, purpose.label, purpose)
    Document.objects.create(transfer=transfer, purpose=purpose, extension=extension, blob=blob)


def _source_and_target(kind: str, from_code: str, to_code: str, actor: User) -> tuple[Account, Account]:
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
    if not (source and rules.may_port(_profile(source), _profile(target), is_full=kind == Kind.FULL)):
        message = (
            f"{words.quoted(from_code)} cannot move to {target}. "
            "It must be another member's account in the same service, "
            "for the same client and as direct or indirect; or an omnibus account, which moves whole only to another."
        )
        raise Refused("invalid_account", message, field="from_account")
    return source, target


def _check_contracts(transfer: Transfer) -> None:
    """Refuse contracts that are not live, or that are in another transfer.

    Until the papers allow it, nobody learns from this what is in an omnibus account.
    """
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
            # One that lists no contracts takes them all.
            overlaps = not numbers or not theirs or bool(numbers & theirs)
            if other.signed_at and not other.awaits_papers and overlaps:
                raise Conflict("already_moving", "Some of these contracts are in another transfer. Wait for it to end.")


def lock_for_step(
    transfer_id: int, actor: User, roles: Sequence[Role], action: str, *, as_carrier: bool = False
) -> Transfer:
    """Lock and return a transfer under way, if the actor has one of these roles and is on the side that acts."""
    transfer = access.lock(Transfer.objects.whole(), actor, pk=transfer_id)
    access.require(actor, roles, action)
    acting_account = transfer.source if as_carrier else transfer.target
    if actor.member_id not in (None, acting_account.member_id):
        raise PermissionDenied(f"To {action} is for the {'carrying' if as_carrier else 'receiving'} member.")
    if transfer.ended_at:
        raise Conflict("wrong_status", f"{transfer} is {transfer.status} already.")
    return transfer


def countersign(form: SignedForm, position: str, actor: User, now: datetime) -> SignedForm:
    """Put the second signature on a transfer form or a response, and return it unsaved."""
    if form.signed_by_id:
        raise Conflict("wrong_status", "It has both its signatures already.")
    refusal = "You are its first signatory, so another authoriser must sign it."
    workflows.require_second_person(actor, [form.entered_by_id], refusal)
    form.signed_by = actor
    form.signed_as = position
    form.signed_at = now
    return form


@transaction.atomic
def sign(transfer_id: int, *, position: str, actor: User, now: datetime) -> None:
    """Give a form its second signature, with which the house receives it. Today is Day 0, unless it is after 17:00."""
    transfer = lock_for_step(transfer_id, actor, STEPS["sign"].roles, "sign the form")
    calendar = SpecialDay.calendar()
    countersign(transfer, position, actor, now)
    deadline = transfer.deadlines(calendar).form_by
    if now > deadline:
        raise Conflict("lapsed", f"The form had to be signed by {words.moment(deadline)}. Enter it again.")
    _check_contracts(transfer)
    transfer.status = Status.RECEIVED
    transfer.day_zero = calendar.day_for(now, rules.FORM_BY)
    if transfer.is_termination:
        transfer.carrier = transfer.source.member
    text = f"The house has the form. Day 0 is {words.day(transfer.day_zero)}."
    progress.save_and_tell(transfer, "received", text, actor, now, to_staff=True)
    progress.catch_up(transfer, now)


@transaction.atomic
def verify(transfer_id: int, *, actor: User, now: datetime) -> None:
    """Record that operations has found a transfer's papers in order, which lets one from an omnibus account start."""
    transfer = lock_for_step(transfer_id, actor, STEPS["verify"].roles, "pass the papers")
    if "verify" not in open_steps(transfer, actor):
        raise Conflict("wrong_status", "Papers are passed once, on a signed transfer between members.")
    was_held = transfer.awaits_papers
    transfer.verified_at = now
    if was_held:
        _check_contracts(transfer)
    progress.save_and_tell(transfer, "verified", "The house has found the papers in order.", actor, now)
    progress.catch_up(transfer, now)


@transaction.atomic
def consent(transfer_id: int, *, declined_assets: Collection[str] = (), actor: User, now: datetime) -> None:
    """Record the receiver's irrevocable consent to the contracts, and to the assets that it does not decline."""
    transfer = lock_for_step(transfer_id, actor, STEPS["consent"].roles, "consent to the transfer")
    times = transfer.deadlines(SpecialDay.calendar())
    if transfer.consented_at:
        raise Conflict("wrong_status", "You have consented already.")
    if not takes_consent(transfer) or now > times.consent_by:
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
    text = f"{actor.member} consented"
    if declined:
        text += f", and declined {words.listed(declined, 'and')}"
    progress.save_and_tell(transfer, "consented", f"{text}.", actor, now)


@transaction.atomic
def cancel(transfer_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Stop a transfer. The receiving member can until it has consented, and operations until the transfer is made."""
    transfer = lock_for_step(transfer_id, actor, STEPS["cancel"].roles, "withdraw it")
    if is_bound_by_consent(transfer, actor):
        raise Conflict("wrong_status", "You have consented, and cannot withdraw. Ask operations.")
    why = reasons.checked(reason, "the others")
    progress.end(transfer, Status.CANCELLED, f"{actor.member or 'The house'} stopped it: {why}", actor, now)


@transaction.atomic
def carry_out_by_hand(transfer_id: int, *, actor: User, now: datetime) -> None:
    """Make at once an early termination, or the transfer of a defaulter's client, whose papers operations has read.

    If the cover is lacking, the request stays for the member to lodge more.
    """
    transfer = lock_for_step(transfer_id, actor, STEPS["effect"].roles, "carry out a transfer")
    if "effect" not in open_steps(transfer, actor):
        message = "Only a signed early termination, or a defaulter's client whose papers have passed, is moved by hand."
        raise Conflict("wrong_status", message)
    if not SpecialDay.calendar().is_clearing_day(calendars.local_date(now)):
        raise Conflict("house_closed", "Contracts are transferred only on a Clearing Day.")
    transfer.carrier = transfer.source.member
    if transfer.with_assets and not transfer.assets:
        transfer.assets = client_assets.offered(transfer, calendars.local_date(now))
    progress.take_effect(transfer, actor, now)
