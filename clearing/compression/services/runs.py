"""Carrying out a run: each group ends and is replaced, if the proof holds."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.dispatch import Signal

from clearing.compression.models import Group, Run
from clearing.compression.rules import netting
from clearing.compression.rules.failures import Cause, Failure
from clearing.compression.rules.netting import Step
from clearing.compression.selectors import proving
from clearing.fees.services import charges
from clearing.margin.services.checks import Check
from clearing.products.services import store_terms
from clearing.trades.models import Contract, Event
from clearing.trades.services import book
from collateral.services import cover
from portal import audit, bulk, notices, words
from portal.models import Account
from portal.roles import Role

# Each group of a run, with its step. One that is refused or skipped has none.
Work = list[tuple[Group, Step | None]]

# Sent inside the run's transaction, with `run` and `now`.
run_finished = Signal()
_new_contract = bulk.maker(Contract)


def execute(run: Run, work: Sequence[tuple[Group, Step | None]], check: Check, now: datetime) -> None:
    """Take each group's step, charge for what is blended, and tell the member. A group with no step is only saved."""
    planned = [(group, step) for group, step in work if step]
    cover.assert_locked(group.account_id for group, _ in planned)
    failures = _write_what_is_proved(run, planned, check, now)
    taken = [(group, step) for group, step in planned if group.status == Group.Status.COMPRESSED]

    groups = [group for group, _ in work]
    Group.objects.bulk_update([group for group in groups if group.pk], ["status", "reason", "event"], batch_size=500)
    bulk.insert([group for group in groups if not group.pk])
    run.status = Run.Status.DONE
    run.runs_at = now
    run.paid_to = check.context.run.day
    run.terminated = sum(step.ended for _, step in taken)
    run.created = sum(len(step.creates) for _, step in taken)
    run.save()

    _charge_for_blending(run, taken, now)
    _tell_member(run, groups, now)
    _tell_operations_of_a_failed_proof(run, failures, now)
    run_finished.send(Run, run=run, now=now)


def _write_what_is_proved(
    run: Run, planned: Sequence[tuple[Group, Step]], check: Check, now: datetime
) -> list[Failure]:
    """Write each step that passes the proof, and refuse the other groups. Return their failures, in their order."""
    trying = dict(enumerate(planned))
    failures_by_place = {}
    while trying:
        with transaction.atomic():
            _write(run, list(trying.values()), now)
            failures_by_event, margins = proving.prove([group for group, _ in trying.values()], check)
            run.margins = margins
            # Nothing of a failed group may stay, so all is undone and the others are written again.
            transaction.set_rollback(bool(failures_by_event))
        if not failures_by_event:
            break
        for place, (group, _) in list(trying.items()):
            if failure := failures_by_event.get(group.event_id or 0):
                group.refuse(failure.message)
                failures_by_place[place] = failure
                del trying[place]
    return [failures_by_place[place] for place in sorted(failures_by_place)]


def _write(run: Run, work: Sequence[tuple[Group, Step]], now: datetime) -> None:
    terms_ids = store_terms(step.ends[0].terms for _, step in work)
    changes = []
    reason = f"{run.get_kind_display()} compression, run {run.pk}"
    link = run.get_absolute_url()
    for group, step in work:
        inherited = {
            "account_id": group.account_id,
            "terms_id": terms_ids[step.ends[0].terms.compression_id],
            "trade_date": max(each.traded for each in step.ends),
            "desk": netting.surviving_desk(each.desk for each in step.ends),
            "upfront": Decimal(0),
        }
        created = [_new_contract(position=position, rate=rate, **inherited) for position, rate in step.creates]
        event = Event(kind=Event.Kind.BLENDING if step.is_blend else Event.Kind.COMPRESSION, reason=reason, link=link)
        changes.append(book.Change(event, step.numbers, created))
    book.apply(changes, now)
    for (group, _), change in zip(work, changes, strict=True):
        group.status = Group.Status.COMPRESSED
        group.event = change.event


def _charge_for_blending(run: Run, taken: Sequence[tuple[Group, Step]], now: datetime) -> None:
    blended = Counter[Account]()
    for group, step in taken:
        blended[group.account] += step.ended_by_blending
    chargeable = {account: count for account, count in blended.items() if count}
    run.charges.add(*charges.charge_blending(chargeable, cause=run, today=run.day, now=now))


def _tell_member(run: Run, groups: Sequence[Group], now: datetime) -> None:
    text = (
        f"{run}: {run.get_kind_display().lower()} {run.service_id} {run.method} "
        f"ended {words.count(run.terminated, 'contract')} and created {run.created:,}."
    )
    refused = [group for group in groups if group.status == Group.Status.REFUSED]
    if refused:
        text += f" {words.count(len(refused), 'group')} refused."
    audit.record("compression.ran", run, text, actor=run.requested_by, members=[run.member_id], at=now)
    severity = notices.Severity.ACTION if refused else notices.Severity.NEWS
    notices.tell_member(run.member_id, text, link=run.get_absolute_url(), at=now, severity=severity)


def _tell_operations_of_a_failed_proof(run: Run, failures: Sequence[Failure], now: datetime) -> None:
    """Report the first group that the proof found to be wrong, since that is a fault in the house's arithmetic."""
    disproved = [failure for failure in failures if failure.cause is Cause.PROOF_FAILED]
    if disproved:
        text = f"{run} of {run.member} refused a group. {disproved[0].message}"
        notices.tell_staff(Role.OPERATIONS, text, link=run.get_absolute_url(), at=now, severity=notices.Severity.URGENT)
