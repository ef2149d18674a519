"""The counts that the admin sees on Today."""

from dataclasses import dataclass

from portal import access
from portal.models import Account, Member, User
from portal.roles import STAFF


@dataclass(frozen=True)
class HouseSize:
    """How many members, accounts and users are active."""

    members: int
    accounts: int
    users: int


def house_size(reader: User) -> HouseSize:
    """Return how many members, accounts and users are active, to the house's staff."""
    access.require(reader, STAFF, "see the size of the house")
    return HouseSize(
        members=Member.objects.filter(is_active=True).count(),
        accounts=Account.objects.filter(is_open=True).count(),
        users=User.objects.filter(is_active=True).count(),
    )
