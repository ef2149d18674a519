"""API tokens. Only a hash is kept, so a token is shown once."""

from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404
from django.utils import timezone
from knox.models import AuthToken

from portal import audit
from portal.errors import Refused
from portal.models import User
from portal.people.signin import may_sign_in

DAYS = 90
MOST_DAYS = 365
# The hash is of the whole token, so this cannot be taken off. No other token has capitals.
READ_ONLY = "RO"


def unexpired(user_id: int | None) -> QuerySet[Any]:
    """Return the user's tokens that have not expired."""
    return AuthToken.objects.filter(user=user_id, expiry__gt=timezone.now())


def is_read_only(token: AuthToken) -> bool:
    """Return whether the token may only read."""
    return bool(token.token_key.startswith(READ_ONLY))


@transaction.atomic
def issue(*, user: User, now: datetime, days: int = DAYS, is_read_only: bool = False) -> str:
    """Make an API token for the user, and return it. This is the only time that it can be seen."""
    if not 0 < days <= MOST_DAYS:
        raise Refused("bad_lifetime", f"A token lasts from 1 to {MOST_DAYS} days.", field="days")
    if not may_sign_in(user):
        raise Refused("user_inactive", f"{user} may not sign in to this house, so can have no token.")
    prefix = READ_ONLY if is_read_only else ""
    row, token = AuthToken.objects.create(user, expiry=timedelta(days=days), prefix=prefix)
    summary = f"Issued API token {row.token_key[:8]} to {user}"
    audit.record("token.issued", user, summary, actor=user, members=[user.member_id], at=now)
    return str(token)


@transaction.atomic
def revoke(*, user: User, token_key: str, now: datetime) -> None:
    """End one of the user's own tokens."""
    deleted, _ = AuthToken.objects.filter(user=user, token_key=token_key).delete()
    if not deleted:
        raise Http404("No such token.")
    summary = f"Revoked API token {token_key[:8]} of {user}"
    audit.record("token.revoked", user, summary, actor=user, members=[user.member_id], at=now)
