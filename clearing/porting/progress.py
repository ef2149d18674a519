"""A transfer's way through the filed timetable. The caller holds its lock."""

from dataclasses import asdict
from datetime import datetime

from django.db import transaction

from clearing.porting import assets, booking
from clearing.porting.models import Transfer
from collateral import calls, cover
from collateral import rules as collateral_rules
from portal import audit, calendars, jobs, notices, timeline, words
from portal.calendars import HouseCalendar
from portal.errors import Conflict
from portal.models import Account, SpecialDay, User
from portal.roles import Role

Status = Transfer.Status


def tell(
    transfer: Transfer, action: str, text: str, actor: User | None, now: datetime, *, to_staff: bool = False
) -> None:
    """Save it, and tell the members that know of it."""
    transfer.save()
    members = {transfer.target.member_id, transfer.carrier_id or transfer.target.member_id}
    link = transfer.get_absolute_url()
    audit.record(f"transfer.{action}", transfer, text, actor=actor, members=members, at=now)
    news = f"{transfer}, for {transfer.client}: {text}"
    for member_id in members:
        own = f"{news} {transfer.details.get(str(member_id), '')}".strip()
        notices.tell_member(member_id, own, link=link, at=now, but=actor, by_email=True)
    if to_staff:
        notices.tell_staff(Role.OPERATIONS, news, link=link, at=now, but=actor)


def takes_consent(transfer: Transfer) -> bool:
    open_in = (Status.OFFERED,) if transfer.with_assets else (Status.ANNOUNCED, Status.OFFERED)
    return transfer.status in open_in and not transfer.consented_at


def end(transfer: Transfer, status: Transfer.Status, text: str, actor: User | None, now: datetime) -> None:
    transfer.status = status
    transfer.ended_at = now
    transfer.reason = "" if status == Status.DONE else text
    if called := dict(transfer.calls.values_list("pk", "account")):
        cover.lock(called.values())
        calls.lapse(list(called), now)
    if transfer.kind == Transfer.Kind.FULL and transfer.carrier_id:
        Account.objects.filter(pk=transfer.source_id).update(frozen_from=None)
    tell(transfer, status, text, actor, now, to_staff=bool(transfer.signed_at))


def queue_all(now: datetime) -> None:
    """A job for each, so that none holds another's locks."""
    for pk in Transfer.objects.under_way().order_by("pk").values_list("pk", flat=True):
        key = f"transfer:{pk}:{now.timestamp():.0f}"
        title = f"Next step of transfer {pk}"
        jobs.enqueue("clearing.porting.tasks.catch_up", key=key, title=title, as_of=now, transfer_id=pk)


@transaction.atomic
def catch_up_one(transfer_id: int, now: datetime) -> None:
    transfer = Transfer.objects.whole().select_for_update(no_key=True, of=("self",)).get(pk=transfer_id)
    if not transfer.ended_at:
        catch_up(transfer, now)


def catch_up(transfer: Transfer, now: datetime) -> None:
    """Take every step whose time has come."""
    times = transfer.deadlines(SpecialDay.calendar())
    today = calendars.local_date(now)
    if transfer.status == Status.UNSIGNED or transfer.is_termination:
        if now > (times.consent_by if transfer.signed_at else times.form_by):
            what = "Operations had not carried it out" if transfer.signed_at else "It had no second signature"
            end(transfer, Status.LAPSED, f"{what} in time. It takes a new form.", None, now)
        return
    if transfer.awaits_papers:
        if now >= times.announce_at:
            end(transfer, Status.LAPSED, "The house had not passed the papers in time. It takes a new form.", None, now)
        return
    if transfer.status == Status.RECEIVED and today >= transfer.day_zero:
        _notify(transfer, max(times.freeze_at, now), times.respond_by, now)
    if transfer.status == Status.NOTIFIED and now >= times.announce_at:
        _estimate(transfer, now)
        counted = words.count(booking.contracts(transfer).count(), "contract")
        _reach(transfer, Status.ANNOUNCED, f"The house intends to transfer {counted}, listed on its page.", now)
    if transfer.status == Status.ANNOUNCED and now > times.respond_by:
        text = "The carrying member has not refused."
        if transfer.with_assets:
            transfer.assets = assets.offered(transfer, today)
            text += f" The assets to move are {assets.listed(transfer.assets)}."
        _estimate(transfer, now)
        _reach(transfer, Status.OFFERED, text, now)
    if transfer.status == Status.OFFERED and now > times.consent_by:
        if transfer.consented_at:
            _reach(transfer, Status.AGREED, f"It takes effect on {words.moment(times.transfer_at)}.", now)
        else:
            end(
                transfer,
                Status.LAPSED,
                "The receiving member had not consented in time. It takes a new form.",
                None,
                now,
            )
    if transfer.status == Status.AGREED and now >= times.call_at:
        _call_margin(transfer, now)
    elif transfer.status == Status.CALLED and now >= times.transfer_at:
        effect(transfer, None, now)


def _reach(transfer: Transfer, status: Transfer.Status, text: str, now: datetime) -> None:
    transfer.status = status
    tell(transfer, status, text, None, now)


def _notify(transfer: Transfer, freeze_at: datetime, respond_by: datetime, now: datetime) -> None:
    transfer.carrier = transfer.source.member
    text = (
        f"{transfer.target.member} asks for a {transfer.kind} transfer from {transfer.source}"
        f"{', with the assets' * transfer.with_assets}. "
        f"{transfer.carrier} can respond until {words.moment(respond_by)}."
    )
    if transfer.kind == Transfer.Kind.FULL:
        Account.objects.filter(pk=transfer.source_id).update(frozen_from=freeze_at)
        text += f" The account takes no new trades from {words.moment(freeze_at)}."
    _reach(transfer, Status.NOTIFIED, text, now)


def _estimate(transfer: Transfer, now: datetime) -> dict[Account, booking.Prospect]:
    found = booking.prospects(transfer, now)
    transfer.estimate = {name: str(each) for name, each in asdict(found[transfer.target]).items()} if found else {}
    return found


def _call_margin(transfer: Transfer, now: datetime) -> None:
    deadline = collateral_rules.deadline(calendars.local_date(now), now)
    for account, prospect in _estimate(transfer, now).items():
        if prospect.lacking:
            transfer.calls.add(
                calls.call_ahead(account, prospect.lacking, f"Morning Call, for {str(transfer).lower()}", deadline, now)
            )
    _reach(transfer, Status.CALLED, "Any further margin that it needs is in this Morning Call.", now)


def effect(transfer: Transfer, actor: User | None, now: datetime) -> None:
    booking.lock(transfer, now)
    try:
        booking.carry_out(transfer, now)
    except booking.Unmet as unmet:
        if actor:
            raise Conflict(unmet.code, " ".join([unmet.message, *unmet.details.values()])) from unmet
        transfer.details = {str(account.member_id): why for account, why in unmet.details.items()}
        end(transfer, Status.FAILED, f"{unmet.message} Nothing has moved, and it takes a new form.", None, now)
    else:
        with_assets = f" The assets that moved are {assets.listed(transfer.assets)}." * transfer.with_assets
        end(
            transfer,
            Status.DONE,
            f"{words.count(len(transfer.contract_numbers), 'contract')} moved.{with_assets}",
            actor,
            now,
        )


def milestones(transfer: Transfer, calendar: HouseCalendar, now: datetime) -> list[timeline.Milestone]:
    times = transfer.deadlines(calendar)
    steps = [(transfer.entered_at, "First signature"), (transfer.signed_at or times.form_by, "Second signature")]
    if transfer.signed_at and transfer.is_termination:
        done_at = transfer.ended_at if transfer.status == Status.DONE else None
        steps.append((done_at or times.consent_by, "Operations reads the notices, and transfers the contracts"))
    elif transfer.signed_at:
        if not transfer.source.client_id:
            steps.append((transfer.verified_at or times.announce_at, "Operations passes the papers"))
        steps += [(times.freeze_at, "Day 0: the account takes no new trades")] * (transfer.kind == Transfer.Kind.FULL)
        steps += [
            (times.announce_at, "Day 1: both members get the list of contracts"),
            (
                times.respond_by,
                "Day 2: the carrying member's time to respond ends"
                + ", and the assets are listed" * transfer.with_assets,
            ),
            (times.consent_by, "Day 2: the receiving member must have consented"),
            (times.call_at, "Day 3: any further margin is called"),
            (times.transfer_at, "Day 3: the transfer is made"),
        ]
    return timeline.milestones(sorted(steps, key=lambda each: each[0]), now, transfer.ended_at)
