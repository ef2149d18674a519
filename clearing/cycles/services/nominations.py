"""What a member offers to a provider cycle, and how far its risk may move."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.cycles.files.layout import CycleRow
from clearing.cycles.models import Part
from clearing.cycles.rules.checks import BUCKETS
from clearing.cycles.selectors import file_rows, steps
from clearing.cycles.selectors.parts import currencies, eligible_contracts, own_part, signed_part
from clearing.cycles.services.locking import lock_for_step
from portal import audit, money, words
from portal.errors import Conflict, Refused
from portal.models import User


@transaction.atomic
def nominate(
    cycle_id: int,
    *,
    tolerances: Mapping[str, Mapping[str, Decimal]] | None = None,
    everything: bool = False,
    actor: User,
    now: datetime,
) -> Part:
    """Set the member's tolerances, or nominate its every eligible contract, or both."""
    cycle = lock_for_step(cycle_id, actor, "nominate")
    part = signed_part(cycle, actor)
    if tolerances is not None:
        _require_valid(tolerances)
        part.tolerances = {
            currency.upper(): {bucket: money.plain(amount) for bucket, amount in by_bucket.items()}
            for currency, by_bucket in tolerances.items()
        }
    if everything:
        eligible = eligible_contracts([part.account_id], cycle.day)
        part.nominated = list(eligible.order_by("pk").values_list("pk", flat=True))
    return _save_nominations(part, actor, now)


def nominate_rows(rows: Sequence[CycleRow], actor: User, now: datetime) -> Part:
    """Replace the member's nominations by the contracts that the rows of a file name."""
    cycle = lock_for_step(rows[0].cycle, actor, "nominate")
    part = signed_part(cycle, actor)
    part.nominated = [each.pk for each in file_rows.named_contracts(rows, [part], cycle.day).values()]
    return _save_nominations(part, actor, now)


@transaction.atomic
def withdraw(cycle_id: int, *, actor: User, now: datetime) -> Part:
    """Take back all the member's nominations. The cycle goes on without it, unless it nominates again."""
    cycle = lock_for_step(cycle_id, actor, "withdraw")
    part = own_part(cycle, actor)
    if reason := steps.why_not_withdraw(part):
        raise Conflict("nothing_nominated", reason)
    part.nominated = []
    part.status = Part.Status.INVITED
    part.save()
    summary = f"Withdrew its nominations from {cycle.name}"
    audit.record("cycle.withdrawn", cycle, summary, actor=actor, members=[actor.member_id], at=now)
    return part


def _require_valid(tolerances: Mapping[str, Mapping[str, Decimal]]) -> None:
    if unknown := sorted({currency.upper() for currency in tolerances} - set(currencies())):
        message = f"{words.quoted(unknown[0])} is none of the currencies {words.listed(currencies())}."
        raise Refused("invalid_tolerance", message, field="tolerances")
    for by_bucket in tolerances.values():
        if not all(bucket in BUCKETS and 0 <= amount < money.LARGEST for bucket, amount in by_bucket.items()):
            message = f"A tolerance is zero or more, for one of the buckets {words.listed(BUCKETS)}."
            raise Refused("invalid_tolerance", message, field="tolerances")


def _save_nominations(part: Part, actor: User, now: datetime) -> Part:
    part.status = Part.Status.SUBMITTED if part.nominated else Part.Status.INVITED
    part.save()
    limits = [
        f"{money.show(most, currency)} in {bucket}"
        for currency, own in part.limits.items()
        for bucket, most in own.items()
        if most
    ]
    tolerances = f"the tolerances {words.listed(limits, 'and', most=len(limits))}" if limits else "no tolerance"
    summary = f"Nominated {words.count(len(part.nominated), 'contract')} for {part.cycle.name}, with {tolerances}"
    audit.record("cycle.nominated", part.cycle, summary, actor=actor, members=[part.account.member_id], at=now)
    return part
