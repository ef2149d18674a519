"""Finding the demo's users."""

from portal.models import Member, User


def user(username: str) -> User:
    """Return the demo's user of this name."""
    return User.objects.get(username=username)


def user_of(account: str, suffix: str) -> User:
    """Return one of the users of an account's member."""
    member = Member.objects.get(accounts__code=account)
    return user(f"{member.code.lower()}.{suffix}")
