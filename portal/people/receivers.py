"""What follows when a user signs in, changes how it does so, or is removed."""

import time
from typing import Any

from allauth.account import signals as account
from allauth.mfa import signals as mfa
from allauth.socialaccount.models import SocialAccount
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.http import HttpRequest
from knox.models import AuthToken

from portal import audit, clock
from portal.models import User
from portal.people import gate, sessions

AUDITED = {
    account.user_logged_in: ("signed_in", "signed in"),
    account.password_changed: ("password_set", "changed its password"),
    account.password_reset: ("password_set", "set a password by a link"),
    mfa.authenticator_added: ("factor_added", "set up a second factor, or its recovery codes"),
    mfa.authenticator_removed: ("factor_removed", "removed a second factor, or its recovery codes"),
    mfa.authenticator_reset: ("factor_added", "made new recovery codes"),
}


@receiver(list(AUDITED))
def record(*, signal: Any, user: User, **others: Any) -> None:
    action, text = AUDITED[signal]
    audit.record(f"user.{action}", user, f"{user} {text}", actor=user, members=[user.member_id], at=clock.now())


@receiver(account.user_logged_in)
def start_idling(*, request: HttpRequest, **others: Any) -> None:
    request.session[gate.SEEN] = time.time()


@receiver(mfa.authenticator_added)
def end_weaker_sign_ins(*, request: HttpRequest, user: User, **others: Any) -> None:
    sessions.end(user, but=request.session.session_key)


@receiver(post_save, sender=User)
def shut_out(*, instance: User, **others: Any) -> None:
    """For good: to make the user active again brings none of these back."""
    if not instance.is_active:
        AuthToken.objects.filter(user=instance).delete()
        SocialAccount.objects.filter(user=instance).delete()
        instance.ssh_keys.all().delete()
        sessions.end(instance)
