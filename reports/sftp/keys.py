"""The keys that users sign in to SFTP with, and the house's own."""

import base64
import hashlib
from datetime import datetime

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from django.db import transaction
from django.utils.crypto import salted_hmac

from portal import access, audit
from portal.errors import Conflict, Refused
from portal.models import User
from portal.people.signin import may_sign_in
from portal.roles import MEMBERS
from reports.models import SshKey

LEAST_RSA_BITS = 2048


def host_key() -> ed25519.Ed25519PrivateKey:
    """It comes from the secret key, so every host of one house has the same, and nothing more is to be kept."""
    return ed25519.Ed25519PrivateKey.from_private_bytes(salted_hmac("sftp host key", "", algorithm="sha256").digest())


def public_text(key: serialization.SSHPublicKeyTypes) -> str:
    return key.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH).decode()


def fingerprint(key: serialization.SSHPublicKeyTypes) -> str:
    digest = hashlib.sha256(base64.b64decode(public_text(key).split()[1])).digest()
    return f"SHA256:{base64.b64encode(digest).decode().rstrip('=')}"


@transaction.atomic
def add(*, public_key: str, actor: User, now: datetime) -> SshKey:
    access.require(actor, MEMBERS, "register an SSH key")
    try:
        key = serialization.load_ssh_public_key(public_key.strip().encode())
    except (ValueError, UnsupportedAlgorithm, NotImplementedError) as error:
        hint = "That is a private key. Keep it, and paste" if "PRIVATE KEY" in public_key else "Paste"
        raise Refused(
            "invalid_key", f"{hint} the one line of a .pub file, such as ssh-ed25519 AAAA...", field="public_key"
        ) from error
    is_strong_rsa = isinstance(key, rsa.RSAPublicKey) and key.key_size >= LEAST_RSA_BITS
    if public_key.strip().startswith("sk-") or not (
        is_strong_rsa or isinstance(key, ed25519.Ed25519PublicKey | ec.EllipticCurvePublicKey)
    ):
        raise Refused(
            "weak_key", f"Use an Ed25519 or ECDSA key, or RSA of at least {LEAST_RSA_BITS} bits.", field="public_key"
        )
    comment = " ".join(public_key.strip().partition("\n")[0].split()[2:])[:100]
    made, is_new = SshKey.objects.get_or_create(
        user=actor, fingerprint=fingerprint(key), defaults={"comment": comment, "added_at": now}
    )
    if not is_new:
        raise Conflict("key_known", "You have registered this key already.", field="public_key")
    audit.record("key.added", actor, f"Registered the SSH key {made}", actor=actor, members=[actor.member_id], at=now)
    return made


@transaction.atomic
def remove(key_id: int, *, actor: User, now: datetime) -> None:
    key = access.lock(SshKey.objects.all(), actor, pk=key_id)
    audit.record("key.removed", actor, f"Removed the SSH key {key}", actor=actor, members=[actor.member_id], at=now)
    key.delete()


def holder(username: str, key_fingerprint: str) -> User | None:
    found = User.objects.filter(username=username, ssh_keys__fingerprint=key_fingerprint, role__in=MEMBERS).first()
    return found if found and may_sign_in(found) else None
