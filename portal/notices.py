"""Telling people things."""

from collections.abc import Iterable
from datetime import datetime

from portal import access
from portal.models import Notice, User
from portal.roles import MEMBERS, Role


def tell_member(
    member_id: int, text: str, *, link: str, at: datetime, roles: Iterable[Role] = MEMBERS, but: User | None = None
) -> None:
    users = User.objects.filter(member=member_id, role__in=roles, is_active=True)
    _tell((user for user in users if user != but), text, link, at)


def tell_staff(role: Role, text: str, *, link: str, at: datetime) -> None:
    _tell(User.objects.filter(role=role, is_active=True), text, link, at)


def _tell(users: Iterable[User], text: str, link: str, at: datetime) -> None:
    Notice.objects.bulk_create(Notice(user=user, text=text, link=link, at=at) for user in users)


def mark_read(user: User, notice_id: int | None = None) -> None:
    unread = access.visible(Notice.objects.filter(is_read=False), user)
    (unread if notice_id is None else unread.filter(pk=notice_id)).update(is_read=True)
