"""The keys that users sign in to SFTP with, and the house's own."""

import base64
import hashlib

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ed25519
from django.utils.crypto import salted_hmac

from portal.models import User
from portal.people.signin import may_sign_in
from portal.roles import EVERYONE, MEMBERS
from portal.workflows import Step

SFTP_USERS = MEMBERS
# A key has no status, and is seen by nobody but its owner, who may remove it in any role.
STEPS: dict[str, Step] = {"remove": Step("Remove", EVERYONE, (), "btn-sm btn-outline-danger")}


def host_key() -> ed25519.Ed25519PrivateKey:
    """Return the server's own key. It is derived from the secret key, so every host of one house has the same."""
    return ed25519.Ed25519PrivateKey.from_private_bytes(salted_hmac("sftp host key", "", algorithm="sha256").digest())


def public_text(key: serialization.SSHPublicKeyTypes) -> str:
    """Return a public key as OpenSSH writes it."""
    return key.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH).decode()


def fingerprint(key: serialization.SSHPublicKeyTypes) -> str:
    """Return a key's fingerprint, as `ssh-keygen -l` shows it."""
    digest = hashlib.sha256(base64.b64decode(public_text(key).split()[1])).digest()
    return f"SHA256:{base64.b64encode(digest).decode().rstrip('=')}"


def key_owner(username: str, key_fingerprint: str) -> User | None:
    """Return the user of this name, if that user has registered this key and may sign in."""
    found = User.objects.filter(username=username, ssh_keys__fingerprint=key_fingerprint, role__in=SFTP_USERS).first()
    return found if found and may_sign_in(found) else None
