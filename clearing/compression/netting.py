"""Carrying out a run: each group ends and is replaced, if the proof holds."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.contrib.postgres.aggregates import ArrayAgg
from django.db import transaction
from django.db.models import Case, F, Max, Q, QuerySet, Sum, When
from django.db.models.functions import Abs
from django.dispatch import Signal
from django.urls import reverse

from clearing.compression import proving, rules
from clearing.compression.models import Group, Run
from clearing.compression.planning import Step
from clearing.compression.rules import Holding
from clearing.fees import services as fees
from clearing.margin.checks import Check
from clearing.products.models import Terms
from clearing.trades import book
from clearing.trades.models import Contract, Event
from portal import audit, bulk, notices, words
from portal.models import Account
from portal.roles import Role

# Sent inside the run's transaction, with `run` and `now`.
run_finished = Signal()
_contract = bulk.maker(Contract)


def holding(contract: Contract) -> Holding:
    return Holding(
        *(contract.contract_id, [contract.pk], contract.account.code, contract.terms.value, contract.rate),
        *(contract.position, abs(contract.position), contract.trade_date, contract.desk, contract.upfront_date),
        is_live=contract.ended_by_id is None,
    )


def holdings(contracts: QuerySet[Contract], day: date) -> list[Holding]:
    """The contracts, with those that would be treated alike on that day summed by the database."""
    is_new_cds = Q(terms__product="CDS", trade_date__gt=day - timedelta(days=7))
    rows = list(
        contracts.annotate(
            due=Case(When(upfront_date__gt=day, then="upfront_date")), new=Case(When(is_new_cds, then="trade_date"))
        )
        .values_list("account", "terms", "rate", "desk", "due", "new")
        .annotate(numbers=ArrayAgg("pk"), net=Sum("position"), gross=Sum(Abs(F("position"))), traded=Max("trade_date"))
        .order_by()
    )
    terms = {each.pk: each.value for each in Terms.objects.filter(pk__any={row[1] for row in rows})}
    codes = dict(Account.objects.filter(pk__any={row[0] for row in rows}).values_list("pk", "code"))
    found = [
        Holding(
            Contract.name_of(min(numbers)),
            sorted(numbers),
            codes[account],
            terms[terms_id],
            rate,
            position,
            gross,
            traded,
            desk,
            due,
        )
        for account, terms_id, rate, desk, due, _, numbers, position, gross, traded in rows
    ]
    return sorted(found, key=lambda each: each.name)


def load(numbers: Iterable[int]) -> dict[int, Contract]:
    return {contract.pk: contract for contract in Contract.objects.for_display().filter(pk__any=list(numbers))}


def execute(run: Run, work: Sequence[tuple[Group, Step | None]], check: Check, now: datetime) -> None:
    """Take each group's step. One that has none is only recorded. The steps were planned under the check's locks."""
    trying = [(group, step) for group, step in work if step]
    while trying:
        with transaction.atomic():
            _write(run, trying, now)
            failures, run.margins = proving.prove([group for group, _ in trying], check)
            # Nothing of a failed group may stay, so all is undone and the others are written again.
            transaction.set_rollback(bool(failures))
        if not failures:
            break
        for group, _ in trying:
            if reason := failures.get(group.event_id or 0):
                group.refuse(reason)
        trying = [(group, step) for group, step in trying if group.status == Group.Status.COMPRESSED]
    groups = [group for group, _ in work]
    Group.objects.bulk_update([group for group in groups if group.pk], ["status", "reason", "event"], batch_size=500)
    bulk.insert([group for group in groups if not group.pk])

    run.status = Run.Status.DONE
    run.runs_at = now
    run.paid_to = check.context.run.day
    run.terminated = sum(step.ended for _, step in trying)
    run.created = sum(len(step.creates) for _, step in trying)
    run.save()
    blended = Counter[Account]()
    for group, step in trying:
        blended[group.account] += step.ended * step.is_blend
    fees.charge_blending(+blended, cause=run, today=run.day, now=now)
    _tell(run, groups, now)
    run_finished.send(Run, run=run, now=now)


def _write(run: Run, work: Sequence[tuple[Group, Step]], now: datetime) -> None:
    terms_ids = Terms.ids_for(step.ends[0].terms for _, step in work)
    changes = []
    reason = f"{run.get_kind_display()} compression, run {run.pk}"
    link = run.get_absolute_url()
    for group, step in work:
        kept = {
            "account_id": group.account_id,
            "terms_id": terms_ids[step.ends[0].terms.compression_id],
            "trade_date": max(each.traded for each in step.ends),
            "desk": rules.surviving_desk(each.desk for each in step.ends),
            "upfront": Decimal(0),
        }
        event = Event(kind=Event.Kind.BLENDING if step.is_blend else Event.Kind.COMPRESSION, reason=reason, link=link)
        changes.append(
            book.Change(
                event, step.numbers, [_contract(position=size, rate=rate, **kept) for size, rate in step.creates]
            )
        )
    book.apply(changes, now)
    for (group, _), change in zip(work, changes, strict=True):
        group.status = Group.Status.COMPRESSED
        group.event = change.event


def _tell(run: Run, groups: Sequence[Group], now: datetime) -> None:
    refused = [group for group in groups if group.status == Group.Status.REFUSED]
    text = (
        f"{run.get_kind_display()} {run.service_id} compression ended {words.count(run.terminated, 'contract')} "
        f"and created {run.created:,}." + f" {words.count(len(refused), 'group')} refused." * bool(refused)
    )
    audit.record("compression.ran", run, text, actor=run.requested_by, members=[run.member_id], at=now)
    notices.tell_member(run.member_id, text, link=run.get_absolute_url(), at=now)
    if failed := next((group for group in refused if group.reason.startswith("The proof failed")), None):
        notices.tell_staff(
            Role.OPERATIONS, f"{run}: {failed.reason}", link=reverse("compression-run", args=[run.pk]), at=now
        )
