"""What a member offers to a provider cycle, and how far its risk may move."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.cycles import proposals, rules
from clearing.cycles.admission import lock, own_part, signed_part
from clearing.cycles.files import Row
from clearing.cycles.models import Cycle, Part
from clearing.products.models import EligibleProduct
from portal import audit, money, words
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import INSTRUCTORS

Kind = Cycle.Kind
Status = Cycle.Status


def currencies() -> list[str]:
    return sorted({code[:3] for code in EligibleProduct.objects.filter(service="RATES").values_list("code", flat=True)})


@transaction.atomic
def nominate(
    cycle_id: int,
    *,
    tolerances: Mapping[str, Mapping[str, Decimal]] | None = None,
    everything: bool = False,
    actor: User,
    now: datetime,
) -> Part:
    """Set tolerances, or nominate every eligible contract, or both."""
    cycle = lock(cycle_id, actor, INSTRUCTORS, "nominate", Status.OPEN, kind=Kind.PROVIDER)
    part = signed_part(cycle, actor)
    if tolerances is not None:
        if unknown := sorted({currency.upper() for currency in tolerances} - set(currencies())):
            message = f"{words.quoted(unknown[0])} is none of the currencies {words.listed(currencies())}."
            raise Refused("invalid_tolerance", message, field="tolerances")
        figures = [(bucket, amount) for own in tolerances.values() for bucket, amount in own.items()]
        if not all(bucket in rules.BUCKETS and 0 <= amount < money.LARGEST for bucket, amount in figures):
            message = f"A tolerance is zero or more, for one of the buckets {words.listed(rules.BUCKETS)}."
            raise Refused("invalid_tolerance", message, field="tolerances")
        part.tolerances = {
            currency.upper(): {name: money.plain(each) for name, each in own.items()}
            for currency, own in tolerances.items()
        }
    if everything:
        part.nominated = list(
            proposals.eligible([part.account_id], cycle.day).order_by("pk").values_list("pk", flat=True)
        )
    return _nominated(part, actor, now)


@transaction.atomic
def withdraw(cycle_id: int, *, actor: User, now: datetime) -> Part:
    """The cycle goes on without the member, unless it nominates again."""
    part = own_part(lock(cycle_id, actor, INSTRUCTORS, "withdraw nominations", Status.OPEN, kind=Kind.PROVIDER), actor)
    if not part.nominated:
        raise Conflict("nothing_nominated", "You have nominated nothing in this cycle.")
    part.nominated = []
    part.status = Part.Status.INVITED
    part.save()
    audit.record(
        "cycle.withdrawn", part.cycle, "Withdrew its nominations", actor=actor, members=[actor.member_id], at=now
    )
    return part


def from_rows(rows: Sequence[Row], actor: User, now: datetime) -> Part:
    cycle = lock(rows[0].cycle, actor, INSTRUCTORS, "nominate", Status.OPEN, kind=Kind.PROVIDER)
    part = signed_part(cycle, actor)
    part.nominated = [each.pk for each in proposals.named(rows, [part], cycle.day).values()]
    return _nominated(part, actor, now)


def _nominated(part: Part, actor: User, now: datetime) -> Part:
    part.status = Part.Status.SUBMITTED if part.nominated else Part.Status.INVITED
    part.save()
    limits = [
        f"{money.show(most, currency)} in {bucket}"
        for currency, own in part.limits.items()
        for bucket, most in own.items()
        if most
    ]
    tolerances = f"the tolerances {words.listed(limits, 'and', most=len(limits))}" if limits else "no tolerance"
    summary = f"Nominated {words.count(len(part.nominated), 'contract')}, with {tolerances}"
    audit.record("cycle.nominated", part.cycle, summary, actor=actor, members=[part.account.member_id], at=now)
    return part
