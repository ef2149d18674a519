"""Changing a member's standing settlement details."""

from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import transaction
from stdnum import bic as bics
from stdnum import iban as ibans

from collateral.models import Asset, Details
from collateral.selectors import steps
from collateral.services import approvals
from portal import access, words
from portal.errors import Conflict, Refused
from portal.models import User


@transaction.atomic
def enter(*, side: str, asset: str, holder: str, iban: str, bic: str, actor: User, now: datetime) -> Details:
    """Enter new settlement details. The old ones stand until these are authorised and approved."""
    access.require(actor, steps.ENTERING_ROLES, "enter settlement details")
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
        field, messages = next(iter(faults.message_dict.items()))
        raise Refused(f"invalid_{field}", messages[0], field=field) from faults
    if not details.holder.isprintable():
        raise Refused("invalid_holder", "The holder's name has a control character in it.", field="holder")
    return approvals.save_step(details, actor, now)


@transaction.atomic
def step(verb: str, *, details_id: int, reason: str = "", actor: User, now: datetime) -> Details:
    """Authorise, approve, reject or cancel a change of settlement details."""
    details = approvals.take_step(verb, Details.objects.select_related("member"), details_id, actor, now, reason)
    same = Details.objects.filter(member=details.member_id, side=details.side, asset=details.asset_id)
    if verb == "approve" and (newer := same.filter(status=Details.Status.SETTLED, pk__gt=details.pk).first()):
        raise Conflict("superseded", f"{newer} were entered later, and are approved already. Reject these.")
    return approvals.save_step(details, actor, now)
