"""Which member an incident or an e-mailed order is for."""

from portal import words
from portal.errors import Refused
from portal.models import Member, User


def acted_for(code: str, actor: User) -> Member:
    """Return the actor's own member or, for staff, the one with this code. Refuse any other."""
    found = actor.member or Member.objects.filter(code=code.upper(), is_house=False).first()
    if found is None or code.upper() not in ("", found.code):
        raise Refused("unknown_member", f"{words.quoted(code)} is no member that you can act for.", field="member")
    return found
