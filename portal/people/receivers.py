"""What follows when a user signs in, changes how it does so, or is changed or removed."""

import time
from typing import Any

from allauth.account import signals as account
from allauth.mfa import signals as mfa
from allauth.socialaccount.models import SocialAccount
from django.contrib.auth.hashers import make_password
from django.db.models import Q
from django.db.models.signals import post_save, pre_delete, pre_save
from django.dispatch import receiver
from django.http import HttpRequest
from knox.models import AuthToken

from portal import audit, clock
from portal.errors import Conflict
from portal.models import Promotion, User
from portal.models.users import LAST_ADMIN
from portal.people import factors, gate, passwords, sessions, signin

AUDITED = {
    account.user_logged_in: ("signed_in", "signed in"),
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
    request.session[gate.SEEN] = request.session[signin.SIGNED_IN] = time.time()


@receiver(mfa.authenticator_added)
def end_weaker_sign_ins(*, request: HttpRequest, user: User, **others: Any) -> None:
    sessions.end(user, but=request.session.session_key)


def _end_credentials(user: User) -> None:
    AuthToken.objects.filter(user=user).delete()
    user.ssh_keys.all().delete()


@receiver(pre_save, sender=User)
def follow_a_change(*, instance: User, update_fields: frozenset[str] | None, **others: Any) -> None:
    """Here, since the house's admin changes users too."""
    was = None if update_fields == {"last_login"} else User.objects.filter(pk=instance.pk).first()
    if was is None:
        return
    if passwords.is_being_changed(was, instance, update_fields):
        passwords.record_change(instance)
    if any(getattr(was, name) != getattr(instance, name) for name in ("role", "member_id", "email", "is_active")):
        own = Promotion.objects.filter(Q(user=instance) | Q(asked_by=instance), status=Promotion.Status.WAITING)
        own.update(status=Promotion.Status.WITHDRAWN)
    # A password alone made these, and they would act in the new role.
    if not factors.is_required(was) and factors.is_missing(instance):
        _end_credentials(instance)


@receiver(post_save, sender=User)
def record_first_admin_password(*, instance: User, created: bool, **others: Any) -> None:
    """`createsuperuser` makes an admin with a password, and would otherwise leave no trace."""
    is_by_a_command = instance.password_set_by is None and not instance.is_demo
    if created and instance.is_superuser and is_by_a_command and instance.password and instance.has_usable_password():
        passwords.record_change(instance)


@receiver(pre_delete, sender=User)
def keep_the_last_admin(*, instance: User, **others: Any) -> None:
    if instance.is_superuser and instance.is_last_admin():
        raise Conflict("last_admin", f"{LAST_ADMIN}, so it cannot be deleted.")


@receiver(post_save, sender=User)
def shut_out(*, instance: User, **others: Any) -> None:
    """For good: to make the user active again brings none of these back."""
    if not instance.is_active:
        _end_credentials(instance)
        SocialAccount.objects.filter(user=instance).delete()
        # A password link is signed over the password, so this ends those too.
        User.objects.filter(pk=instance.pk).update(password=make_password(None))
        sessions.end(instance)
