"""Standing settlement details. Cash goes nowhere else."""

from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from stdnum import bic as bics
from stdnum import iban as ibans

from collateral import steps
from collateral.models import Asset, Details
from portal import access, words
from portal.errors import Conflict, Refused
from portal.models import Account, User
from portal.roles import INSTRUCTORS


def with_standing() -> QuerySet[Details]:
    same = {name: OuterRef(name) for name in ("member", "side", "asset")}
    later = Q(closed_at__gt=OuterRef("closed_at")) | Q(closed_at=OuterRef("closed_at"), pk__gt=OuterRef("pk"))
    superseded = Exists(Details.objects.filter(later, status=Details.Status.SETTLED, **same))
    rows = Details.objects.select_related("member", "entered_by", "authorised_by")
    return rows.annotate(is_in_force=Q(~superseded, status=Details.Status.SETTLED))


def for_payment(account: Account, currency: str) -> Details:
    """A buffer holds the member's own money."""
    side = Details.Side.HOUSE if account.is_members_own else Details.Side.CLIENT
    found = with_standing().filter(Q(is_in_force=True), member=account.member_id, side=side, asset=currency).first()
    if found is None:
        message = (
            f"Cash goes out only to standing settlement details, and {account.member} has none for its {side} "
            f"{currency}. Enter them under Settlement details, and have them authorised and approved."
        )
        raise Conflict("no_settlement_details", message, field="asset")
    return found


@transaction.atomic
def enter(*, side: str, asset: str, holder: str, iban: str, bic: str, actor: User, now: datetime) -> Details:
    access.require(actor, INSTRUCTORS, "enter settlement details")
    if not Asset.objects.filter(code=asset.upper(), currency=asset.upper()).exists():
        raise Refused("ineligible_asset", f"The house does not pay in {words.quoted(asset)}.", field="asset")
    details = Details(
        member=actor.member,
        side=side,
        asset_id=asset.upper(),
        holder=" ".join(holder.split()),
        iban=ibans.compact(iban),
        bic=bics.compact(bic),
        entered_by=actor,
        entered_at=now,
    )
    try:
        details.clean_fields(exclude=["authorised_by", "authorised_at", "closed_by", "closed_at"])
    except ValidationError as faults:
        field, (message, *_) = next(iter(faults.message_dict.items()))
        raise Refused(f"invalid_{field}", message, field=field) from faults
    if not details.holder.isprintable():
        raise Refused("invalid_holder", "The holder's name has a control character in it.", field="holder")
    return steps.save(details, actor, now)


@transaction.atomic
def step(verb: str, *, details_id: int, reason: str = "", actor: User, now: datetime) -> Details:
    details = steps.take(verb, Details.objects.select_related("member"), details_id, actor, now, reason)
    same = Details.objects.filter(member=details.member_id, side=details.side, asset=details.asset_id)
    if verb == "approve" and (newer := same.filter(status=Details.Status.SETTLED, pk__gt=details.pk).first()):
        raise Conflict("superseded", f"{newer} were entered later, and are approved already. Reject these.")
    return steps.save(details, actor, now)
