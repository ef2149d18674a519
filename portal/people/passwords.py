"""Links that set a password, for a new user or one who has forgotten it, and the record of every change."""

from datetime import datetime
from typing import Any

from allauth.account.forms import ResetPasswordForm
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.contrib.auth.tokens import default_token_generator
from django.core import mail
from django.db import transaction
from django.http import HttpRequest
from django.urls import reverse

from portal import access, audit, clock, jobs, notices
from portal.errors import Conflict
from portal.models import House, User
from portal.people.signin import may_sign_in
from portal.roles import Role


def link(user: User) -> str:
    """Return the address at which the user can set a password. It works once, for three days."""
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return reverse("account_reset_password_from_key", kwargs=key)


@transaction.atomic
def hand_over(user_id: int, *, actor: User, now: datetime) -> str:
    """Return a link for the house's admin to give to the user. For an invited user it ends every earlier one."""
    access.require(actor, [Role.ADMIN], "make a password link")
    user = access.lock(User.objects.all(), actor, pk=user_id)
    if not may_sign_in(user):
        raise Conflict("user_inactive", f"No link was made for {user}, who may not sign in to this house.")
    if not _has_password(user):
        # A link is signed over the password, and each unusable password is a new random text.
        user.set_unusable_password()
        user.save(update_fields=["password"])
    text = f"Made a one-time password link for {user}"
    audit.record("user.link_made", user, text, actor=actor, members=[user.member_id], at=now)
    return link(user)


def _has_password(user: User) -> bool:
    return bool(user.password) and user.has_usable_password()


def is_being_changed(was: User, user: User, update_fields: frozenset[str] | None) -> bool:
    """Return whether saving the user gives it another password, or takes its password away."""
    if was.password == user.password or (update_fields is not None and "password" not in update_fields):
        return False
    if _has_password(was) and _has_password(user):
        # At a sign-in, Django stores the same password again under a stronger hash. It then keeps no plain text.
        is_rehash = update_fields == {"password"} and vars(user).get("_password") is None
        return not is_rehash
    return _has_password(was) or _has_password(user)


def record_change(user: User) -> None:
    """Audit a change of password. A user whose password somebody else has changed is told so."""
    actor = user.password_set_by
    now = clock.now()
    verb = "Set" if _has_password(user) else "Removed"
    if actor is None:
        text = f"{verb} the password of {user}, by a command on the server"
    elif actor != user or not _has_password(user):
        text = f"{verb} the password of {user}"
    else:
        text = f"{user} set a password by a link" if user.password_set_by_link else f"{user} changed its password"
    audit.record("user.password_set", user, text, actor=actor, members=[user.member_id], at=now)
    if actor and actor != user:
        news = f"The house's admin has {verb.lower()} your password."
        link = reverse("account_change_password")
        notices.tell_users([user], news, link=link, at=now, always_by_email=True, severity=notices.Severity.ACTION)


def _send(user_id: int, subject: str, text: str) -> None:
    user = User.objects.get(pk=user_id)
    house = House.current()
    if may_sign_in(user):
        body = f"{text} Your username is {user}. Choose a password within three days:\n\n"
        mail.send_mail(f"{house}: {subject}", f"{body}{settings.ADDRESS}{link(user)}\n", None, [user.email])


def invite(*, user_id: int, now: datetime) -> None:
    """E-mail an invited user the link that sets its password."""
    _send(user_id, "you are invited", "You have been given access to this clearing house's portal.")


def reset(*, user_id: int, now: datetime) -> None:
    """E-mail a link that sets a new password."""
    _send(user_id, "a new password", "Somebody asked for a new password for you. If it was not you, ignore this.")


class ResetForm(ResetPasswordForm):
    """By a job, so that neither the answer nor its time tells whether an address is known."""

    def clean_email(self) -> str:
        return str(self.cleaned_data["email"])

    def save(self, request: HttpRequest, **options: Any) -> str:
        email = str(self.cleaned_data["email"])
        for user in User.objects.filter(email__iexact=email, is_active=True) if settings.SENDS_EMAIL else ():
            title = f"Password link to {user}"
            jobs.enqueue_anew("portal.people.passwords.reset", title=title, as_of=clock.now(), user_id=user.pk)
        return email
