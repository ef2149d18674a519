"""A transfer's way through the filed timetable."""

from dataclasses import asdict
from datetime import datetime

from django.db import transaction

from clearing.porting import rules
from clearing.porting.models import Transfer
from clearing.porting.selectors import assets as client_assets
from clearing.porting.selectors import transfers
from clearing.porting.selectors.steps import takes_consent
from clearing.porting.services import booking
from clearing.porting.services.booking import ConditionNotMet, MarginEstimate
from collateral.rules import deadlines
from collateral.services import cover, margin_calls
from portal import audit, calendars, jobs, locks, notices, words
from portal.errors import Conflict
from portal.models import Account, SpecialDay, User
from portal.roles import Role

Status = Transfer.Status


def save_and_tell(
    transfer: Transfer, action: str, text: str, actor: User | None, now: datetime, *, to_staff: bool = False
) -> None:
    """Save a transfer, audit the change, and tell the members that know of it."""
    transfer.save()
    members = {transfer.target.member_id, transfer.carrier_id or transfer.target.member_id}
    link = transfer.get_absolute_url()
    news = f"{transfer}, for {transfer.client}: {text}"
    audit.record(f"transfer.{action}", transfer, news, actor=actor, members=members, at=now)
    for member_id in members:
        own = f"{news} {transfer.details.get(str(member_id), '')}".strip()
        severity = _severity(transfer, member_id)
        notices.tell_member(member_id, own, link=link, at=now, but=actor, by_email=True, severity=severity)
    if to_staff:
        is_operations_turn = transfer.is_to_verify or transfer.is_to_carry_out
        severity = notices.Severity.ACTION if is_operations_turn else notices.Severity.NEWS
        notices.tell_staff(Role.OPERATIONS, news, link=link, at=now, but=actor, severity=severity)


def _severity(transfer: Transfer, member_id: int) -> notices.Severity:
    """Return how much a transfer's new status matters to one of its members."""
    if transfer.status == Status.FAILED:
        return notices.Severity.URGENT
    if member_id == transfer.target.member_id:
        has_come_to_nothing = bool(transfer.reason)
        must_act = transfer.status == Status.UNSIGNED or takes_consent(transfer) or has_come_to_nothing
    else:
        must_act = transfer.status == Status.NOTIFIED
    return notices.Severity.ACTION if must_act else notices.Severity.NEWS


def end(transfer: Transfer, status: Transfer.Status, text: str, actor: User | None, now: datetime) -> None:
    """End a transfer in this status. Its calls lapse, and an account that it froze takes trades again."""
    locks.assert_row_held(transfer)
    transfer.status = status
    transfer.ended_at = now
    transfer.reason = "" if status == Status.DONE else text
    if called := dict(transfer.calls.values_list("pk", "account")):
        cover.lock(called.values())
        margin_calls.lapse(list(called), now)
    if transfer.kind == Transfer.Kind.FULL and transfer.carrier_id:
        Account.objects.filter(pk=transfer.source_id).update(frozen_from=None)
    news = f"It has lapsed. {text}" if status == Status.LAPSED else text
    save_and_tell(transfer, status, news, actor, now, to_staff=bool(transfer.signed_at))


def queue_all(now: datetime) -> None:
    """Queue a job for each transfer under way, so that none holds another's locks."""
    for pk in Transfer.objects.under_way().order_by("pk").values_list("pk", flat=True):
        key = f"transfer:{pk}:{now.timestamp():.0f}"
        title = f"Next step of transfer {pk}"
        jobs.enqueue("clearing.porting.tasks.catch_up", key=key, title=title, as_of=now, transfer_id=pk)


@transaction.atomic
def lock_and_catch_up(transfer_id: int, now: datetime) -> None:
    """Lock a transfer and, unless it has ended, take every step whose time has come."""
    transfer = Transfer.objects.whole().select_for_update(no_key=True, of=("self",)).get(pk=transfer_id)
    locks.note_row(transfer)
    if not transfer.ended_at:
        catch_up(transfer, now)


def catch_up(transfer: Transfer, now: datetime) -> None:
    """Take every step of a locked transfer whose time has come."""
    locks.assert_row_held(transfer)
    times = transfer.deadlines(SpecialDay.calendar())
    today = calendars.local_date(now)
    if transfer.status == Status.UNSIGNED or transfer.is_termination:
        deadline = times.consent_by if transfer.signed_at else times.form_by
        if now > deadline:
            what = "Operations had not carried it out" if transfer.signed_at else "It had no second signature"
            end(transfer, Status.LAPSED, f"{what} in time. It takes a new form.", None, now)
        return
    if transfer.awaits_papers:
        if now >= times.announce_at:
            end(transfer, Status.LAPSED, "The house had not passed the papers in time. It takes a new form.", None, now)
        return
    if transfer.status == Status.RECEIVED and today >= transfer.day_zero:
        _notify_carrier(transfer, max(times.freeze_at, now), times.respond_by, now)
    if transfer.status == Status.NOTIFIED and now >= times.announce_at:
        _update_estimate(transfer, now)
        counted = words.count(transfers.contracts_to_move(transfer).count(), "contract")
        _advance_to(transfer, Status.ANNOUNCED, f"The house intends to transfer {counted}, which are now listed.", now)
    if transfer.status == Status.ANNOUNCED and now > times.respond_by:
        text = "The carrying member has not refused."
        if transfer.with_assets:
            transfer.assets = client_assets.offered(transfer, today)
            text += f" The assets to move are {rules.assets_in_words(transfer.assets)}."
        if not transfer.consented_at:
            text += f" {transfer.target.member} must consent by {words.moment(times.consent_by)}."
        _update_estimate(transfer, now)
        _advance_to(transfer, Status.OFFERED, text, now)
    if transfer.status == Status.OFFERED and now > times.consent_by:
        if transfer.consented_at:
            _advance_to(transfer, Status.AGREED, f"It takes effect on {words.moment(times.transfer_at)}.", now)
        else:
            text = "The receiving member had not consented in time. It takes a new form."
            end(transfer, Status.LAPSED, text, None, now)
    if transfer.status == Status.AGREED and now >= times.call_at:
        _call_margin(transfer, now)
    elif transfer.status == Status.CALLED and now >= times.transfer_at:
        take_effect(transfer, None, now)


def _advance_to(transfer: Transfer, status: Transfer.Status, text: str, now: datetime) -> None:
    transfer.status = status
    save_and_tell(transfer, status, text, None, now)


def _notify_carrier(transfer: Transfer, freeze_at: datetime, respond_by: datetime, now: datetime) -> None:
    transfer.carrier = transfer.source.member
    assets_too = ", with the assets" if transfer.with_assets else ""
    text = (
        f"{transfer.target.member} asks for a {transfer.kind} transfer from {transfer.source}{assets_too}. "
        f"{transfer.carrier} can respond until {words.moment(respond_by)}."
    )
    if transfer.kind == Transfer.Kind.FULL:
        Account.objects.filter(pk=transfer.source_id).update(frozen_from=freeze_at)
        text += f" The account takes no new trades from {words.moment(freeze_at)}."
    _advance_to(transfer, Status.NOTIFIED, text, now)


def _update_estimate(transfer: Transfer, now: datetime) -> dict[Account, MarginEstimate]:
    """Note the receiving account's estimate on the transfer, and return the estimates of both accounts."""
    found = booking.estimate_margin(transfer, now)
    transfer.estimate = {name: str(each) for name, each in asdict(found[transfer.target]).items()} if found else {}
    return found


def _call_margin(transfer: Transfer, now: datetime) -> None:
    deadline = deadlines.deadline(calendars.local_date(now), now)
    narrative = f"Morning Call, for {str(transfer).lower()}"
    for account, estimate in _update_estimate(transfer, now).items():
        if estimate.lacking:
            transfer.calls.add(margin_calls.call_ahead(account, estimate.lacking, narrative, deadline, now))
    _advance_to(transfer, Status.CALLED, "Any further margin that it needs is in this Morning Call.", now)


def take_effect(transfer: Transfer, actor: User | None, now: datetime) -> None:
    """Make a locked transfer. If a condition is not met, refuse the actor; on the timetable, fail the transfer."""
    locks.assert_row_held(transfer)
    booking.lock_cover(transfer, now)
    try:
        booking.carry_out(transfer, now)
    except ConditionNotMet as unmet:
        if actor:
            raise Conflict(unmet.code, " ".join([unmet.message, *unmet.details.values()])) from unmet
        transfer.details = {str(account.member_id): why for account, why in unmet.details.items()}
        end(transfer, Status.FAILED, f"{unmet.message} Nothing has moved, and it takes a new form.", None, now)
    else:
        text = f"{words.count(len(transfer.contract_numbers), 'contract')} moved."
        if transfer.with_assets:
            text += f" The assets that moved are {rules.assets_in_words(transfer.assets)}."
        end(transfer, Status.DONE, text, actor, now)
