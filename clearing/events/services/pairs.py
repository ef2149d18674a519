"""Matched pairs: making them, the notices between them, and their deliveries."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from clearing.compression.models import Election
from clearing.compression.rules import netting
from clearing.events import rules
from clearing.events.models import Announcement, Pair
from clearing.events.selectors import pair_steps
from clearing.events.selectors.contracts import contracts_on, group_by_terms
from clearing.events.services.locking import assert_events_locked, lock_events
from clearing.events.services.rebooking import ZERO, Rebooking
from clearing.trades.models import Contract, Event
from clearing.trades.services import book
from portal import access, audit, money, notices
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import Role


def compress_positions(event: Announcement, day: date, now: datetime) -> None:
    """Net the contracts on the event's name to one an account, as it has elected, or with no election one a desk."""
    elections = {
        each.account_id: each for each in Election.objects.in_force(day) if each.frequency != Election.Frequency.OFF
    }
    rebooking = Rebooking(event, Event.Kind.COMPRESSION, day, now)
    groups = defaultdict(list)
    for contract in contracts_on(event.reference, event.event_date):
        desk = contract.desk if _nets_by_desk(contract, elections.get(contract.account_id)) else None
        # Contracts that have different payments still to make stay apart.
        unpaid_from = rebooking.unpaid_from(contract)
        upfront_date = rebooking.upfront_due(contract)
        groups[contract.account_id, contract.terms_id, desk, unpaid_from, upfront_date].append(contract)
    for (*_, upfront_date), olds in groups.items():
        position = sum((each.position for each in olds), ZERO)
        upfront = sum((each.upfront for each in olds), ZERO) if upfront_date else ZERO
        # An upfront that is still to be paid needs a contract to carry it.
        if len(olds) == 1 or (upfront and not position):
            continue
        made = book.successor(olds[0], account_id=olds[0].account_id, position=position, upfront=upfront)
        made.reference = ""
        made.trade_id = None
        made.upfront_date = upfront_date if upfront else None
        made.desk = netting.surviving_desk(each.desk for each in olds)
        rebooking.merge(olds, [made] if position else [])
    rebooking.finish("compressed")


def _nets_by_desk(contract: Contract, election: Election | None) -> bool:
    if election is None or election.level == Election.Level.DESK:
        return True
    return contract.desk.casefold() in {desk.casefold() for desk in election.excluded_desks}


def make_pairs(event: Announcement, now: datetime) -> None:
    """Match the buyers and the sellers of each product on the event's name into pairs."""
    assert_events_locked()
    made = []
    for contracts in group_by_terms(contracts_on(event.reference, event.event_date)):
        bought = [each for each in contracts if each.position > 0]
        sold = [each for each in contracts if each.position < 0]
        matches = rules.match_buyers_to_sellers([each.position for each in bought], [-each.position for each in sold])
        for buyer, seller, amount in matches:
            # A restructuring waits for notices. Any other event triggers every contract by itself.
            triggered = ZERO if event.is_restructuring else amount
            made.append(
                Pair(announcement=event, bought=bought[buyer], sold=sold[seller], amount=amount, triggered=triggered)
            )
    for pair in Pair.objects.bulk_create(made):
        text = (
            f"{pair} matches {pair.buyer} as buyer with {pair.seller} as seller, "
            f"for {money.show(pair.amount, pair.currency)} of protection on {pair.product}."
        )
        audit.record("pair.made", pair, text, actor=None, members=[pair.buyer.pk, pair.seller.pk], at=now)


def _lock_pair(pair_id: int, verb: str, actor: User, roles: Sequence[Role], action: str, now: datetime) -> Pair:
    """Take the lock on events, and return the pair if the actor may take this step on it."""
    lock_events()
    pair = access.find(Pair.objects.whole(), actor, pk=pair_id)
    access.require(actor, roles, action)
    if conflict := pair_steps.obstacle(pair, verb, now):
        raise conflict
    return pair


def _tell_both_sides(
    pair: Pair, action: str, text: str, actor: User, now: datetime, severity: notices.Severity = notices.Severity.NEWS
) -> None:
    members = {pair.buyer.pk, pair.seller.pk}
    audit.record(f"pair.{action}", pair, text, actor=actor, members=members, at=now)
    for member_id in members:
        notices.tell_member(
            member_id, text, link=pair.get_absolute_url(), at=now, but=actor, by_email=True, severity=severity
        )


@transaction.atomic
def give_notice(pair_id: int, *, amount: Decimal, actor: User, now: datetime) -> Pair:
    """Trigger any part of a pair, from either side. A notice cannot be taken back."""
    roles = pair_steps.roles_for(access.find(Pair.objects.whole(), actor, pk=pair_id), "notice")
    pair = _lock_pair(pair_id, "notice", actor, roles, "give a credit event notice", now)
    if not 0 < amount <= pair.untriggered or amount != money.rounded(amount, pair.currency):
        most = money.show(pair.untriggered, pair.currency)
        raise Refused(
            "bad_amount",
            f"Give an amount in whole minor units, above zero and at most the untriggered {most}.",
            field="amount",
        )
    pair.triggered += amount
    pair.save(update_fields=["triggered"])
    text = (
        f"{actor.member or 'The house'} gave a credit event notice for {money.show(amount, pair.currency)} "
        f"of {pair.product}, in pair {pair.pk}."
    )
    _tell_both_sides(pair, "triggered", text, actor, now, notices.Severity.URGENT)
    return pair


@transaction.atomic
def record_delivery(pair_id: int, *, actor: User, now: datetime) -> None:
    """Record that bonds were delivered for what was triggered. That part ends in the next morning's run."""
    roles = pair_steps.STEPS["deliver"].roles
    pair = _lock_pair(pair_id, "deliver", actor, roles, "record physical settlement", now)
    pair.status = Pair.Status.DELIVERED
    pair.save(update_fields=["status"])
    text = (
        f"Bonds for {money.show(pair.triggered, pair.currency)} of {pair.product} were delivered against par, "
        f"in pair {pair.pk}. That part ends on the next Business Day."
    )
    _tell_both_sides(pair, "delivered", text, actor, now)


def follow_contracts(*, changes: Sequence[book.Change], **signal: Any) -> None:
    """Keep each pair with its contracts when they are ported or partly settled, and refuse any other end to them."""
    if not any(change.ends for change in changes) or not Pair.objects.open().exists():
        return
    ending = {number: change for change in changes for number in change.ends}
    if not any(number in ending for sides in Pair.objects.open().values_list("bought", "sold") for number in sides):
        return
    # No notice may be given on a pair while it changes hands. As in a margin run, this lock comes after cover.
    lock_events()
    heirs: dict[int, Contract] = {}
    for pair in Pair.objects.open().select_related("bought", "sold"):
        for side in ("bought", "sold"):
            old = getattr(pair, side)
            if old.pk not in ending:
                continue
            if old.pk not in heirs:
                taken = {each.pk for each in heirs.values()}
                heirs[old.pk] = _heir(old, ending[old.pk], taken)
            Pair.objects.filter(pk=pair.pk).update(**{side: heirs[old.pk]})


def _heir(old: Contract, change: book.Change, taken: set[int]) -> Contract:
    """Return the new contract that takes the place of an old one in its pairs."""
    kind = change.event.kind
    for new in change.creates:
        if new.terms_id != old.terms_id or new.pk in taken:
            continue
        is_ported = kind == Event.Kind.TRANSFER and new.reference == old.reference and new.position == old.position
        if is_ported or kind == Event.Kind.CREDIT_EVENT:
            return new
    raise Conflict(
        "contract_paired", f"{old} is in a matched pair, and must stay whole until its credit event has settled."
    )
