"""Making a repeated request harmless."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from django.db import transaction

from portal import locks
from portal.errors import Conflict, Refused
from portal.models import AnsweredRequest, User

LONGEST_KEY = 255


def digest(content: object) -> str:
    """Return a fingerprint of a request's content, to tell a repeat from another request."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


@transaction.atomic
def once(user: User, key: str, request: object, act: Callable[[], Any]) -> Any:
    """Do `act` and keep its JSON answer under `key`, or give the answer that is kept there already."""
    if len(key) > LONGEST_KEY or not key.isprintable():
        raise Refused("invalid_idempotency_key", f"An idempotency key is at most {LONGEST_KEY} printable characters.")
    fingerprint = digest(request)
    locks.hold_until_commit(f"request {user.pk} {key}")
    earlier = AnsweredRequest.objects.filter(user=user, key=key).first()
    if earlier is None:
        return AnsweredRequest.objects.create(user=user, key=key, fingerprint=fingerprint, answer=act()).answer
    if earlier.fingerprint != fingerprint:
        raise Conflict("idempotency_key_reused", "This key was used for a different request. Use a new key.")
    return earlier.answer
