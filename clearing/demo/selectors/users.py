"""Finding the demo's users."""

from portal.models import User


def user(username: str) -> User:
    """Return the demo's user of this name."""
    return User.objects.get(username=username)
