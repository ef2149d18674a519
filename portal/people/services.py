"""A member's own administrator manages its users. What would give one person two pairs of eyes takes a second."""

from collections.abc import Sequence
from datetime import datetime

from django.conf import settings
from django.db import transaction
from django.urls import reverse

from portal import access, audit, jobs, locks, notices, workflows
from portal.errors import Conflict, Refused
from portal.models import Promotion, User
from portal.people import steps
from portal.people.steps import MANAGERS, NEED_APPROVAL
from portal.roles import Role

Status = Promotion.Status


def _record(action: str, user: User, text: str, actor: User, now: datetime, *, needs_approval: bool = False) -> None:
    audit.record(f"user.{action}", user, text, actor=actor, members=[user.member_id], at=now)
    roles = NEED_APPROVAL
    link = reverse("users")
    severity = notices.Severity.ACTION if needs_approval else notices.Severity.NEWS
    notices.tell_member(
        user.member_id or 0, text, link=link, at=now, roles=roles, but=actor, always_by_email=True, severity=severity
    )


def _begin(actor: User, roles: Sequence[Role], action: str) -> None:
    """One change at a time, so that two administrators cannot remove each other."""
    locks.hold_until_commit("users")
    actor.refresh_from_db()
    access.require(actor, roles, action)


@transaction.atomic
def invite(*, username: str, email: str, role: str, actor: User, now: datetime) -> User:
    """Add a user to the actor's member. For a role that needs approval, the user is a viewer until then."""
    _begin(actor, MANAGERS, "invite a user")
    prefix = f"{actor.member}.".lower()
    name = prefix + username.lower().removeprefix(prefix)
    if User.objects.filter(username__iexact=name).exists():
        raise Conflict("name_taken", f"There is a user {name} already, or there has been.", field="username")
    if User.objects.filter(member=actor.member, email__iexact=email, is_active=True).exists():
        raise Conflict("address_taken", "One of your users has this address already.", field="email")
    user = User(username=name, email=email, member=actor.member, role=Role.VIEWER if role in NEED_APPROVAL else role)
    user.set_unusable_password()
    user.save()
    _record("invited", user, f"Invited {user}, {email}, as {user.get_role_display().lower()}", actor, now)
    if role in NEED_APPROVAL:
        _ask(user, Role(role), actor, now)
    if settings.SENDS_EMAIL:
        jobs.enqueue_anew("portal.people.passwords.invite", title=f"Invitation to {user}", as_of=now, user_id=user.pk)
    return user


def _ask(user: User, role: Role, actor: User, now: datetime) -> None:
    Promotion.objects.create(user=user, role=role, asked_by=actor, asked_at=now)
    text = f"{user} is to be {role.label.lower()}, once a second person approves"
    _record("proposed", user, text, actor, now, needs_approval=True)


def _colleague(user_id: int, actor: User, action: str) -> User:
    user = access.find(User.objects.all(), actor, pk=user_id)
    _begin(actor, MANAGERS, action)
    user.refresh_from_db()
    if user == actor:
        raise Refused("own_user", "Another administrator, or the house's admin, must do this for you.")
    if not user.is_active:
        raise Conflict("wrong_status", f"{user} has been removed.")
    for waiting in (Promotion.objects.filter(user=user), Promotion.objects.filter(asked_by=user)):
        waiting.filter(status=Status.WAITING).update(status=Status.WITHDRAWN)
    return user


@transaction.atomic
def set_role(user_id: int, *, role: str, actor: User, now: datetime) -> None:
    """Give a colleague a role, or ask for it if it needs a second person's approval."""
    user = _colleague(user_id, actor, "set a role")
    if role in NEED_APPROVAL and role != user.role:
        _ask(user, Role(role), actor, now)
    else:
        _give(user, role, actor, now)


def _give(user: User, role: str, actor: User, now: datetime) -> None:
    user.role = role
    user.save()
    _record("role_set", user, f"{user} is now {user.get_role_display().lower()}", actor, now)


@transaction.atomic
def remove(user_id: int, *, actor: User, now: datetime) -> None:
    """Take away a colleague's access. The user stays on record, as the audit trail names it."""
    user = _colleague(user_id, actor, "remove a user")
    user.is_active = False
    user.save()
    _record("removed", user, f"Removed {user}, with its tokens, keys and sign-ins", actor, now)


def may_decide(promotion: Promotion, user: User) -> bool:
    """Return whether this user may answer a request for a role."""
    return bool(steps.open_promotion_steps(promotion, user))


@transaction.atomic
def decide(promotion_id: int, *, accept: bool, actor: User, now: datetime) -> None:
    """Approve or reject a request for a role, as a second person."""
    access.find(Promotion.objects.all(), actor, pk=promotion_id)
    step = steps.PROMOTION_STEPS["approve" if accept else "reject"]
    _begin(actor, step.roles, "approve a role")
    promotion = Promotion.objects.get(pk=promotion_id)
    if promotion.status not in step.statuses or not promotion.user.is_active:
        raise Conflict("wrong_status", f"{promotion} no longer waits.")
    refusal = "The one who asked, the user itself and any user with their address cannot answer this."
    workflows.require_second_person(actor, steps.parties_to(promotion, actor), refusal)
    promotion.status = Status.APPROVED if accept else Status.REJECTED
    promotion.decided_by = actor
    promotion.save()
    if accept:
        _give(promotion.user, promotion.role, actor, now)
    else:
        _record("refused", promotion.user, f"Rejected: {promotion}", actor, now)
