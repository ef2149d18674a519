"""Telling people things: in the inbox, and by e-mail.

A notice that is sent `by_email` is one of the main ones, which a user gets by e-mail until choosing otherwise. One that
is sent `always_by_email` goes whatever the user has chosen.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from email.utils import parseaddr
from textwrap import shorten

from django.conf import settings
from django.core import mail
from django.db import transaction
from django.db.models import Count
from django.utils.crypto import salted_hmac
from django.utils.encoding import punycode

from portal import access, audit, jobs
from portal.errors import Refused
from portal.models import House, Notice, User
from portal.models.notices import EmailSettings
from portal.roles import MEMBERS, Role

Severity = Notice.Severity


def tell_member(
    member_id: int,
    text: str,
    *,
    link: str,
    at: datetime,
    roles: Iterable[Role] = MEMBERS,
    but: User | None = None,
    by_email: bool = False,
    severity: Severity = Severity.NEWS,
    always_by_email: bool = False,
) -> None:
    """Put a notice in the inbox of each of a member's users who has one of these roles."""
    users = User.objects.filter(member=member_id, role__in=roles)
    _send_by_email(_put_in_inboxes(users, text, link, at, but, severity), by_email, always_by_email)


def tell_staff(
    role: Role,
    text: str,
    *,
    link: str,
    at: datetime,
    but: User | None = None,
    by_email: bool = False,
    severity: Severity = Severity.NEWS,
    always_by_email: bool = False,
) -> None:
    """Put a notice in the inbox of each of the house's users who has this role."""
    users = User.objects.filter(role=role)
    _send_by_email(_put_in_inboxes(users, text, link, at, but, severity), by_email, always_by_email)


def tell_users(
    users: Iterable[User],
    text: str,
    *,
    link: str,
    at: datetime,
    but: User | None = None,
    by_email: bool = False,
    severity: Severity = Severity.NEWS,
    always_by_email: bool = False,
) -> None:
    """Put a notice in the inbox of each of these users."""
    _send_by_email(_put_in_inboxes(users, text, link, at, but, severity), by_email, always_by_email)


def tell_staff_in_inbox(role: Role, text: str, *, link: str, at: datetime, severity: Severity) -> None:
    """Put a notice in the inbox of each of the house's users who has this role, and e-mail none of them."""
    _put_in_inboxes(User.objects.filter(role=role), text, link, at, None, severity)


def _put_in_inboxes(
    users: Iterable[User], text: str, link: str, at: datetime, but: User | None, severity: Severity
) -> list[Notice]:
    told = (user for user in users if user.is_active and user != but)
    return Notice.objects.bulk_create(
        Notice(user=user, text=text, link=link, at=at, severity=severity) for user in told
    )


def _send_by_email(told: Sequence[Notice], is_main: bool, is_required: bool) -> None:
    """Queue an e-mail of each notice that its user wants so, or that is not the user's to turn off."""
    reachable = [notice for notice in told if settings.SENDS_EMAIL and notice.user.email]
    chosen = EmailSettings.objects.in_bulk([notice.user_id for notice in reachable])
    for notice in reachable:
        own = chosen.get(notice.user_id, EmailSettings())
        # By a job, so that nothing is sent for work that is rolled back, and a mail server that is down stops none.
        if is_required or own.wants(notice.severity, is_main=is_main):
            title = f"E-mail to {notice.user}"
            key = f"email:{notice.pk}"
            jobs.enqueue("portal.notices.send", key=key, title=title, as_of=notice.at, notice_id=notice.pk)


def send(*, notice_id: int, now: datetime) -> None:
    """Send a notice by e-mail, with its first line as the subject. `portal.mailing` runs this, perhaps hours later."""
    notice = Notice.objects.select_related("user").get(pk=notice_id)
    if not (notice.user.is_active and notice.user.email):
        return
    first_line = notice.text.strip().partition("\n")[0]
    subject = shorten(f"{House.current().name}: {first_line}", 120, placeholder=" ...")
    address = f"\n\n{settings.ADDRESS}{notice.link}" if settings.PUBLIC_HOSTS else ""
    headers = {"Message-ID": _message_id(notice), "Auto-Submitted": "auto-generated"}
    mail.EmailMessage(subject, f"{notice.text}{address}\n", to=[notice.user.email], headers=headers).send()


def _message_id(notice: Notice) -> str:
    """Return the same id at each attempt. A server may take a message and not say so, and then gets it twice."""
    digest = salted_hmac("message id", f"{notice.pk} {notice.at} {notice.text}", algorithm="sha256").hexdigest()
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    return f"<{digest[:32]}@{punycode(domain)}>"


def mark_read(user: User, notice_id: int | None = None) -> None:
    """Mark one of the user's notices as read, or with no id, all of them."""
    unread = access.visible(Notice.objects.filter(is_read=False), user)
    (unread if notice_id is None else unread.filter(pk=notice_id)).update(is_read=True)


def unread_counts(user: User) -> dict[str, int]:
    """Return how many unread notices the user has of each severity."""
    unread = access.visible(Notice.objects.filter(is_read=False), user)
    counted = dict(unread.values_list("severity").annotate(Count("pk")))
    return {severity: counted.get(severity, 0) for severity in Severity.values}


def email_settings(user: User) -> EmailSettings:
    """Return what the user has chosen to have e-mailed, or else the defaults."""
    return EmailSettings.objects.filter(user=user).first() or EmailSettings(user=user)


@transaction.atomic
def choose_email(*, urgent: str, action: str, news: str, actor: User, now: datetime) -> EmailSettings:
    """Set which notices of each severity the actor also gets by e-mail."""
    if urgent == EmailSettings.Level.NONE:
        raise Refused("urgent_mail_stays_on", "The main urgent notices are always e-mailed.", field="urgent")
    levels = {"urgent": urgent, "action": action, "news": news}
    chosen, _ = EmailSettings.objects.update_or_create(user=actor, defaults=levels)
    parts = [f"{Severity(name).label}: {EmailSettings.Level(level).label}" for name, level in levels.items()]
    summary = f"Chose which notices are e-mailed to {actor}. {'; '.join(parts).capitalize()}"
    audit.record("user.email_chosen", actor, summary, actor=actor, members=[actor.member_id], at=now)
    return chosen
