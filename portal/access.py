"""The one place that decides what a user sees and may do."""

from collections.abc import Iterable
from typing import Any, TypeVar

from django.core.exceptions import ImproperlyConfigured, PermissionDenied
from django.db.models import Model, Q, QuerySet
from django.http import Http404

from portal import locks, words
from portal.models import User
from portal.roles import MEMBERS, Role
from portal.scopes import Scope

M = TypeVar("M", bound=Model)
Rows = TypeVar("Rows", bound=QuerySet[Any])


def visible(rows: Rows, user: object) -> Rows:
    """Return the rows that `user` may see. It fails closed: with no scope it raises, and with no match it is empty."""
    scope = getattr(rows.model, "scope", None)
    if not isinstance(scope, Scope):
        raise ImproperlyConfigured(f"{rows.model.__name__} declares no scope, so nobody may list it.")
    if not isinstance(user, User) or not user.is_active:
        return rows.none()
    if user.role in scope.staff:
        return rows.all()
    ways = [(path, user.member_id) for path in scope.members if user.role in MEMBERS and user.member_id]
    if scope.client and user.role == Role.EXECUTOR and user.client_id:
        ways.append((scope.client, user.client_id))
    if scope.user:
        ways.append((scope.user, user.pk))
    return rows.filter(Q(*ways, _connector=Q.OR)) if ways else rows.none()


def find(rows: QuerySet[M], user: object, **lookup: Any) -> M:
    """Return one row that the user may see. Another member's answers 404, exactly as a missing one does."""
    found = visible(rows, user).filter(**lookup).first()
    if found is None:
        raise Http404(f"No such {rows.model._meta.verbose_name}.")
    return found


def lock(rows: QuerySet[M], user: object, **lookup: Any) -> M:
    """Return one row that the user may see, and hold its lock until the transaction ends."""
    row = find(rows.select_for_update(no_key=True, of=("self",)), user, **lookup)
    locks.note_row(row)
    return row


def require(user: User, roles: Iterable[Role], action: str) -> None:
    """Refuse a user who has none of these roles, naming the action and the roles that it takes."""
    allowed = list(roles)
    if not user.is_active or user.role not in allowed:
        names = words.listed(role.label.lower() for role in allowed)
        raise PermissionDenied(f"To {action} takes the role {names}. Yours is {user.get_role_display().lower()}.")
