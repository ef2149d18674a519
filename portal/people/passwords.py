"""Links that set a password: for a new user, and for one who has forgotten it."""

from datetime import datetime
from typing import Any

from allauth.account.forms import ResetPasswordForm
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.contrib.auth.tokens import default_token_generator
from django.core import mail
from django.http import HttpRequest
from django.urls import reverse

from portal import clock, jobs
from portal.models import House, User
from portal.people.signin import may_sign_in


def link(user: User) -> str:
    """It works once, for three days."""
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return reverse("account_reset_password_from_key", kwargs=key)


def _send(user_id: int, subject: str, text: str) -> None:
    user, house = User.objects.get(pk=user_id), House.current()
    if may_sign_in(user):
        body = f"{text} Your username is {user}. Choose a password within three days:\n\n"
        mail.send_mail(f"{house}: {subject}", f"{body}{settings.ADDRESS}{link(user)}\n", None, [user.email])


def invite(*, user_id: int, now: datetime) -> None:
    _send(user_id, "you are invited", "Your firm's administrator has given you access to its clearing house's portal.")


def reset(*, user_id: int, now: datetime) -> None:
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
