"""A member's choice of which client legs it takes up without being asked."""

from datetime import datetime

from django.db import transaction
from django.urls import reverse

from clearing.takeup.models import Setting
from clearing.takeup.selectors.settings import client_accounts
from clearing.takeup.selectors.steps import SETTERS
from portal import access, audit, notices
from portal.models import User


@transaction.atomic
def configure(*, account: str, intraday: bool, backloading: bool, actor: User, now: datetime) -> Setting:
    """Set what is taken up automatically for the account's client, in every service.

    A request that is waiting already still needs its answer.
    """
    own = access.find(client_accounts(), actor, code=account.upper())
    access.require(actor, SETTERS, "change take-up")
    owner = {"client": own.client} if own.client else {"account": own}
    setting, _ = Setting.objects.update_or_create({"intraday": intraday, "backloading": backloading}, **owner)
    text = f"Take-up for {own.client or own} is {setting}."
    audit.record("take_up.set", own, text, actor=actor, members=[own.member_id], at=now)
    notices.tell_member(own.member_id, text, link=reverse("take-up"), at=now, but=actor)
    return setting
