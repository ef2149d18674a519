"""Saving and deleting a member's named splits."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from django.db import IntegrityError, transaction

from clearing.allocation.models import SavedSplit, SplitPart
from clearing.allocation.rules import PERCENT_PLACES, WHOLE
from clearing.allocation.selectors import clients
from clearing.allocation.selectors.steps import SPLIT_KEEPERS
from clearing.registration.selectors.controls import Controls
from portal import access, audit, money, words
from portal.errors import Conflict, Refused
from portal.models import User

LONGEST_NAME = 60


@transaction.atomic
def save_split(
    *, name: str, service: str, parts: Sequence[tuple[str, Decimal]], actor: User, now: datetime
) -> SavedSplit:
    """Save a split for all of the actor's member to use. Each part is an account's code and its percentage."""
    access.require(actor, SPLIT_KEEPERS, "save a split")
    assert actor.member
    if not actor.member.is_fcm:
        raise Refused("not_an_fcm", "Only an FCM allocates orders, and so only an FCM saves a split.")
    name = " ".join(name.split())
    if not 0 < len(name) <= LONGEST_NAME:
        raise Refused("invalid", f"Give the split a name, of at most {LONGEST_NAME} characters.", field="name")
    _check_parts(parts)
    controls = Controls((code for code, _ in parts), now, is_submission=False)
    for code, _ in parts:
        if fault := clients.why_barred(code, actor.member.pk, service, controls, actor):
            raise Refused("invalid_account", fault, field="parts")
    try:
        split = SavedSplit.objects.create(member=actor.member, service_id=service, name=name, saved_at=now)
    except IntegrityError as clash:
        message = f"You have a saved split named {words.quoted(name)} already. Delete it, or choose another name."
        raise Conflict("name_taken", message, field="name") from clash
    SplitPart.objects.bulk_create(
        SplitPart(split=split, account=controls.accounts[code], percent=percent) for code, percent in parts
    )
    shares = words.listed((f"{money.plain(percent)}% to {code}" for code, percent in parts), "and")
    summary = f"Saved the {service} allocation split {words.quoted(name)}: {shares}"
    audit.record("split.saved", split, summary, actor=actor, members=[split.member_id], at=now)
    return split


def _check_parts(parts: Sequence[tuple[str, Decimal]]) -> None:
    """Refuse parts that repeat an account, or that do not make exactly the whole."""
    percents = [percent for _, percent in parts]
    if any(not 0 < each <= WHOLE or each != round(each, PERCENT_PLACES) for each in percents):
        message = f"Each percentage is above zero and at most 100, with at most {PERCENT_PLACES} decimals."
        raise Refused("invalid", message, field="parts")
    if repeated := [code for code, times in Counter(code for code, _ in parts).items() if times > 1]:
        raise Refused("invalid", f"{words.quoted(repeated[0])} is in two parts. Give it one.", field="parts")
    total = sum(percents, Decimal(0))
    if total != WHOLE:
        message = f"The percentages sum to {money.plain(total)}. A saved split shares out exactly 100."
        raise Refused("not_whole", message, field="parts")


@transaction.atomic
def delete_split(split_id: int, *, actor: User, now: datetime) -> None:
    """Delete a saved split. The notices that were made from it stay as they are."""
    split = access.lock(SavedSplit.objects.all(), actor, pk=split_id)
    access.require(actor, SPLIT_KEEPERS, "delete a saved split")
    summary = f"Deleted the {split.service_id} allocation split {words.quoted(split)}"
    audit.record("split.deleted", split, summary, actor=actor, members=[split.member_id], at=now)
    split.delete()
