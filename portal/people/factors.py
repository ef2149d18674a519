"""The second factor."""

import base64
from datetime import datetime

from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import generate_totp_secret
from cryptography.fernet import Fernet, InvalidToken
from django.db import transaction
from django.utils.crypto import salted_hmac

from portal import audit
from portal.models import House, User
from portal.people import sessions
from portal.roles import Role


def is_required(user: User) -> bool:
    """Every role but the viewer's can move money, book risk or change users."""
    return user.role != Role.VIEWER and not House.current().is_sandbox


def is_missing(user: User) -> bool:
    return is_required(user) and not Authenticator.objects.filter(user=user, type=Authenticator.Type.TOTP).exists()


@transaction.atomic
def forget(user: User, *, actor: User | None, now: datetime) -> None:
    """For one who has lost both the device and the recovery codes."""
    Authenticator.objects.filter(user=user).delete()
    sessions.end(user)
    text = f"Removed the second factor of {user}"
    audit.record("user.factor_removed", user, text, actor=actor, members=[user.member_id], at=now)


def _cipher() -> Fernet:
    return Fernet(base64.urlsafe_b64encode(salted_hmac("second factors", "", algorithm="sha256").digest()))


def unreadable() -> int:
    """How many users' second factors were stored under another secret key."""
    count = 0
    for data in Authenticator.objects.filter(type=Authenticator.Type.TOTP).values_list("data", flat=True):
        try:
            _cipher().decrypt(data["secret"])
        except InvalidToken:
            count += 1
    return count


class Adapter(DefaultMFAAdapter):
    def get_totp_issuer(self) -> str:
        return House.current().name

    def get_totp_label(self, user: User) -> str:
        return user.username

    def encrypt(self, text: str) -> str:
        return _cipher().encrypt(text.encode()).decode()

    def decrypt(self, encrypted_text: str) -> str:
        try:
            return _cipher().decrypt(encrypted_text).decode()
        except InvalidToken:
            # The secret key has been changed, so no code may fit.
            return str(generate_totp_secret())
