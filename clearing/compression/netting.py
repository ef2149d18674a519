"""Carrying out a run: each group ends, and leaves its net position."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime

from django.dispatch import Signal

from clearing.compression import rules
from clearing.compression.models import Group, Run
from clearing.compression.rules import Holding
from clearing.margin.models import Position
from clearing.products import schedules
from clearing.products.terms import CdsTerms
from clearing.trades import book
from clearing.trades.models import Contract, Event
from portal import audit, notices, words

# Sent inside the run's transaction, with `run` and `now`.
run_finished = Signal()


def holding(contract: Contract) -> Holding:
    terms = contract.terms.value
    return Holding(
        accrues_from=schedules.cds_periods(terms, contract.trade_date)[0].start
        if isinstance(terms, CdsTerms)
        else None,
        name=contract.contract_id,
        account=contract.account.code,
        compression_id=contract.terms.compression_id,
        rate=contract.rate,
        position=contract.position,
        desk=contract.desk,
        upfront_date=contract.upfront_date,
        is_live=contract.ended_by_id is None,
    )


def load(numbers: Iterable[int]) -> dict[int, Contract]:
    return {contract.pk: contract for contract in Contract.objects.for_display().filter(pk__any=list(numbers))}


def execute(run: Run, groups: Sequence[Group], contracts: Mapping[int, Contract], *, day: date, now: datetime) -> None:
    """Net the run's groups. The caller holds their accounts' cover locks, and read `contracts` under them."""
    changes = []
    # An account that is waiting for market data has upfronts that are due, and not yet posted.
    paid_to = dict(Position.objects.filter(account__member=run.member_id).values_list("account", "paid_to"))
    for group in groups:
        if group.status != Group.Status.SCHEDULED:
            continue
        members = [contracts[number] for number in group.contract_numbers]
        holdings = [holding(contract) for contract in members]
        if reason := rules.objection(holdings, min(day, paid_to.get(members[0].account_id, day))):
            group.refuse(reason)
            continue
        first, position = members[0], rules.net(holdings)
        survivor = Contract(
            account_id=first.account_id,
            terms_id=first.terms_id,
            rate=first.rate,
            position=position,
            trade_date=max(contract.trade_date for contract in members),
            desk=rules.surviving_desk(holdings),
        )
        reason = f"{run.get_kind_display()} compression, run {run.pk}"
        group.event = Event(kind=Event.Kind.COMPRESSION, reason=reason, link=run.get_absolute_url())
        group.status = Group.Status.COMPRESSED
        changes.append(book.Change(group.event, group.contract_numbers, [survivor] if position else []))
    book.apply(changes, now)
    Group.objects.bulk_update([group for group in groups if group.pk], ["status", "reason", "event"], batch_size=500)
    Group.objects.bulk_create([group for group in groups if not group.pk], batch_size=2000)

    run.status, run.runs_at = Run.Status.DONE, now
    run.terminated, run.created = (
        sum(len(getattr(change, side)) for change in changes) for side in ("ends", "creates")
    )
    run.save()
    refused = len(groups) - len(changes)
    text = (
        f"{run.get_kind_display()} {run.service_id} compression ended {words.count(run.terminated, 'contract')} "
        f"and created {run.created:,}." + f" {words.count(refused, 'group')} refused." * bool(refused)
    )
    audit.record("compression.ran", run, text, actor=run.requested_by, members=[run.member_id], at=now)
    notices.tell_member(run.member_id, text, link=run.get_absolute_url(), at=now)
    run_finished.send(Run, run=run, now=now)
