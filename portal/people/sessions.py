"""Ending a user's sign-ins."""

from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.models import Session
from django.utils import timezone

from portal.models import User


def end(user: User, *, but: str | None = None) -> None:
    """End every sign-in of this user."""
    # They are not indexed by user, and none lasts longer than a working day.
    current = Session.objects.filter(expire_date__gt=timezone.now())
    own = [each.pk for each in current if each.pk != but and each.get_decoded().get(SESSION_KEY) == str(user.pk)]
    Session.objects.filter(pk__in=own).delete()
