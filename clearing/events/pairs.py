"""Matched pairs: making them, the notices between them, and their deliveries."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from clearing.compression import rules as compression
from clearing.compression.models import Election
from clearing.events import names, rules
from clearing.events.models import Announcement, Pair
from clearing.events.rebooking import ZERO, Rebooking
from clearing.trades import book
from clearing.trades.models import Contract, Event
from portal import access, audit, locks, money, notices
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import Role


def compress(event: Announcement, day: date, now: datetime) -> None:
    """To one position an account, as it has elected; with no election, one a desk."""
    elections = {
        each.account_id: each for each in Election.objects.in_force(day) if each.frequency != Election.Frequency.OFF
    }
    rebooking = Rebooking(event, Event.Kind.COMPRESSION, day, now)
    groups = defaultdict(list)
    for each in names.contracts_on(event.reference, event.event_date):
        election = elections.get(each.account_id)
        left_out = {desk.casefold() for desk in election.excluded_desks} if election else set()
        is_apart = not election or election.level == Election.Level.DESK or each.desk.casefold() in left_out
        # Contracts that have different payments still to make stay apart.
        owed = rebooking.unpaid_from(each), rebooking.upfront_due(each)
        groups[each.account_id, each.terms_id, each.desk if is_apart else None, *owed].append(each)
    for (*_, upfront_date), olds in groups.items():
        position = sum((each.position for each in olds), ZERO)
        upfront = sum((each.upfront for each in olds if upfront_date), ZERO)
        if len(olds) > 1 and (position or not upfront):
            made = book.successor(olds[0], account_id=olds[0].account_id, position=position, upfront=upfront)
            made.reference = ""
            made.trade_id = None
            made.upfront_date = upfront_date if upfront else None
            made.desk = compression.surviving_desk(each.desk for each in olds)
            rebooking.merge(olds, [made] * bool(position))
    rebooking.finish("compressed")


def make(event: Announcement, now: datetime) -> None:
    made = []
    for contracts in names.by_terms(names.contracts_on(event.reference, event.event_date)):
        bought = [each for each in contracts if each.position > 0]
        sold = [each for each in contracts if each.position < 0]
        for buyer, seller, amount in rules.matched(
            [each.position for each in bought], [-each.position for each in sold]
        ):
            # Any other event triggers every contract by itself.
            triggered = ZERO if event.is_restructuring else amount
            made.append(
                Pair(announcement=event, bought=bought[buyer], sold=sold[seller], amount=amount, triggered=triggered)
            )
    for pair in Pair.objects.bulk_create(made):
        text = (
            f"{pair.buyer} has bought, and {pair.seller} sold, "
            f"{money.show(pair.amount, pair.currency)} of {pair.product}"
        )
        audit.record("pair.made", pair, text, actor=None, members=[pair.buyer.pk, pair.seller.pk], at=now)


def _lock(pair_id: int, actor: User, roles: Sequence[Role], action: str) -> Pair:
    locks.hold_until_commit(Announcement.LOCK)
    pair = access.find(Pair.objects.whole(), actor, pk=pair_id)
    access.require(actor, roles, action)
    if pair.status != Pair.Status.OPEN or not pair.announcement.is_under_way:
        raise Conflict("wrong_status", f"{pair} is {pair.status}, and its event is {pair.announcement.status}.")
    return pair


def _tell(pair: Pair, action: str, text: str, actor: User, now: datetime) -> None:
    members = {pair.buyer.pk, pair.seller.pk}
    audit.record(f"pair.{action}", pair, text, actor=actor, members=members, at=now)
    for member_id in members:
        notices.tell_member(
            member_id, f"{pair}, {pair.product}. {text}", link=pair.get_absolute_url(), at=now, but=actor, by_email=True
        )


@transaction.atomic
def give_notice(pair_id: int, *, amount: Decimal, actor: User, now: datetime) -> Pair:
    """Either side may, for any part. It cannot be taken back."""
    pair = _lock(
        pair_id, actor, access.find(Pair.objects.whole(), actor, pk=pair_id).notifiers, "give a credit event notice"
    )
    if not pair.announcement.takes_notices(now):
        raise Conflict("too_late", "This event takes no more credit event notices.")
    if not 0 < amount <= pair.untriggered or amount != money.rounded(amount, pair.currency):
        most = money.show(pair.untriggered, pair.currency)
        raise Refused(
            "bad_amount",
            f"Give an amount in whole minor units, above zero and at most the untriggered {most}.",
            field="amount",
        )
    pair.triggered += amount
    pair.save(update_fields=["triggered"])
    _tell(
        pair,
        "triggered",
        f"{actor.member or 'The house'} gave a credit event notice for {money.show(amount, pair.currency)}.",
        actor,
        now,
    )
    return pair


@transaction.atomic
def record_delivery(pair_id: int, *, actor: User, now: datetime) -> None:
    pair = _lock(pair_id, actor, [Role.OPERATIONS], "record physical settlement")
    if pair.announcement.takes_notices(now) or not pair.triggered:
        raise Conflict(
            "nothing_to_deliver", "A delivery is of what was triggered, once the time for notices has ended."
        )
    pair.status = Pair.Status.DELIVERED
    pair.save(update_fields=["status"])
    text = (
        f"Bonds for {money.show(pair.triggered, pair.currency)} were delivered against par. "
        "That part ends on the next Business Day."
    )
    _tell(pair, "delivered", text, actor, now)


def follow(*, changes: Sequence[book.Change], **signal: Any) -> None:
    """A pair stays with its contracts when they are ported or partly settled. Nothing else may end them."""
    if not any(change.ends for change in changes):
        return
    ending = {number: change for change in changes for number in change.ends} if Pair.objects.open().exists() else {}
    heirs: dict[int, Contract] = {}
    for pair in Pair.objects.open().select_related("bought", "sold") if ending else ():
        for side in ("bought", "sold"):
            old = getattr(pair, side)
            if old.pk in ending:
                heirs[old.pk] = heirs.get(old.pk) or _heir(old, ending[old.pk], {each.pk for each in heirs.values()})
                Pair.objects.filter(pk=pair.pk).update(**{side: heirs[old.pk]})


def _heir(old: Contract, change: book.Change, taken: set[int]) -> Contract:
    for each in change.creates:
        is_moved = change.event.kind == Event.Kind.TRANSFER and (each.reference, each.position) == (
            old.reference,
            old.position,
        )
        if (
            each.terms_id == old.terms_id
            and each.pk not in taken
            and (is_moved or change.event.kind == Event.Kind.CREDIT_EVENT)
        ):
            return each
    raise Conflict(
        "contract_paired", f"{old} is in a matched pair, and must stay whole until its credit event has settled."
    )
