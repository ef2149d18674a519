"""A member's election of automatic compression for an account."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.urls import reverse

from clearing.compression.models import Election
from clearing.compression.selectors.compressible import why_not_blended, why_not_compressible
from clearing.compression.selectors.elections import would_apply_from
from clearing.compression.selectors.steps import REQUESTERS
from portal import access, audit, desks, notices, words
from portal.errors import Refused
from portal.models import Account, User


@transaction.atomic
def elect(
    *,
    account: str,
    frequency: str,
    level: str = Election.Level.ACCOUNT,
    excluded_desks: Sequence[str] = (),
    blend: bool = False,
    backloading: str = Election.Backloading.OFF,
    actor: User,
    now: datetime,
) -> Election:
    """Record how the account is to be compressed automatically, from the first day that the cut-off allows."""
    own_account = access.find(Account.objects.all(), actor, code=account.upper())
    access.require(actor, REQUESTERS, "elect automatic compression")
    if reason := why_not_compressible(own_account):
        raise Refused("not_compressible", reason)
    if blend and (reason := why_not_blended(own_account)):
        raise Refused("blending_not_offered", reason, field="blend")
    if backloading != Election.Backloading.OFF and own_account.service_id != "CDS":
        raise Refused("not_backloaded", "Only CDS are backloaded.", field="backloading")
    election = Election.objects.create(
        account=own_account,
        frequency=frequency,
        level=level,
        blend=blend,
        backloading=backloading,
        excluded_desks=sorted({desks.spelling(desk) for desk in excluded_desks} - {""}),
        effective_from=would_apply_from(now),
        made_by=actor,
        made_at=now,
    )
    desks.remember((own_account.member_id, desk) for desk in election.excluded_desks)
    text = f"Automatic compression for {own_account} from {words.day(election.effective_from)}: {election}."
    audit.record("compression.elected", own_account, text, actor=actor, members=[own_account.member_id], at=now)
    notices.tell_member(
        own_account.member_id, text, link=reverse("election", args=[own_account.code]), at=now, but=actor
    )
    return election
