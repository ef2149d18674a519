"""A member's election of automatic compression for an account."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.urls import reverse

from clearing.compression.models import Election
from clearing.compression.selectors import elections
from clearing.compression.selectors.steps import REQUESTERS
from portal import access, audit, desks, notices, words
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
    election = elections.draft(
        own_account,
        now,
        frequency=frequency,
        level=level,
        excluded_desks=excluded_desks,
        blend=blend,
        backloading=backloading,
    )
    election.made_by = actor
    election.made_at = now
    election.save()
    desks.remember((own_account.member_id, desk) for desk in election.excluded_desks)
    text = f"Automatic compression for {own_account} from {words.day(election.effective_from)}: {election}."
    audit.record("compression.elected", own_account, text, actor=actor, members=[own_account.member_id], at=now)
    notices.tell_member(
        own_account.member_id, text, link=reverse("election", args=[own_account.code]), at=now, but=actor
    )
    return election
