"""Registering and removing the keys that users sign in to SFTP with."""

from datetime import datetime

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from django.db import transaction

from portal import access, audit
from portal.errors import Conflict, Refused
from portal.models import User
from reports.models import SshKey
from reports.selectors.ssh_keys import SFTP_USERS, fingerprint

LEAST_RSA_BITS = 2048


@transaction.atomic
def add_key(*, public_key: str, actor: User, now: datetime) -> SshKey:
    """Register a public key that the actor can then sign in to SFTP with."""
    access.require(actor, SFTP_USERS, "register an SSH key")
    try:
        key = serialization.load_ssh_public_key(public_key.strip().encode())
    except (ValueError, UnsupportedAlgorithm, NotImplementedError) as error:
        hint = "That is a private key. Keep it, and paste" if "PRIVATE KEY" in public_key else "Paste"
        raise Refused(
            "invalid_key", f"{hint} the one line of a .pub file, such as ssh-ed25519 AAAA...", field="public_key"
        ) from error
    is_strong_rsa = isinstance(key, rsa.RSAPublicKey) and key.key_size >= LEAST_RSA_BITS
    is_elliptic = isinstance(key, ed25519.Ed25519PublicKey | ec.EllipticCurvePublicKey)
    # Only its OpenSSH type shows that a key is on a security key: it loads as an ordinary one.
    is_on_security_key = public_key.strip().startswith("sk-")
    if is_on_security_key or not (is_strong_rsa or is_elliptic):
        raise Refused(
            "weak_key", f"Use an Ed25519 or ECDSA key, or RSA of at least {LEAST_RSA_BITS} bits.", field="public_key"
        )
    first_line = public_key.strip().partition("\n")[0]
    comment = " ".join(first_line.split()[2:])[:100]  # After the type and the key itself.
    made, is_new = SshKey.objects.get_or_create(
        user=actor, fingerprint=fingerprint(key), defaults={"comment": comment, "added_at": now}
    )
    if not is_new:
        raise Conflict("key_known", "You have registered this key already.", field="public_key")
    audit.record("key.added", actor, f"Registered the SSH key {made}", actor=actor, members=[actor.member_id], at=now)
    return made


@transaction.atomic
def remove_key(key_id: int, *, actor: User, now: datetime) -> None:
    """Remove one of the actor's own keys, which stops working at once."""
    key = access.lock(SshKey.objects.all(), actor, pk=key_id)
    audit.record("key.removed", actor, f"Removed the SSH key {key}", actor=actor, members=[actor.member_id], at=now)
    key.delete()
