"""API tokens. Only a hash is kept, so a token is shown once."""

from datetime import datetime, timedelta

from django.db import transaction
from django.http import Http404
from knox.models import AuthToken

from portal import audit
from portal.errors import Refused
from portal.models import User
from portal.signin import may_sign_in

LIFETIME = timedelta(days=90)


@transaction.atomic
def issue(*, user: User, now: datetime) -> str:
    if not may_sign_in(user):
        raise Refused("user_inactive", f"{user} may not sign in to this house, so can have no token.")
    row, token = AuthToken.objects.create(user, expiry=LIFETIME)
    summary = f"Issued API token {row.token_key[:8]} to {user}"
    audit.record("token.issued", user, summary, actor=user, members=[user.member_id], at=now)
    return str(token)


@transaction.atomic
def revoke(*, user: User, token_key: str, now: datetime) -> None:
    deleted, _ = AuthToken.objects.filter(user=user, token_key=token_key).delete()
    if not deleted:
        raise Http404("No such token.")
    summary = f"Revoked API token {token_key[:8]} of {user}"
    audit.record("token.revoked", user, summary, actor=user, members=[user.member_id], at=now)
