"""Telling people things."""

from collections.abc import Iterable
from datetime import datetime
from email.utils import parseaddr
from textwrap import shorten

from django.conf import settings
from django.core import mail
from django.utils.crypto import salted_hmac
from django.utils.encoding import punycode

from portal import access, jobs
from portal.models import House, Notice, User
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
) -> None:
    """Put a notice in the inbox of each of a member's users who has one of these roles."""
    _tell(User.objects.filter(member=member_id, role__in=roles), text, link, at, but, by_email, severity)


def tell_staff(
    role: Role,
    text: str,
    *,
    link: str,
    at: datetime,
    but: User | None = None,
    by_email: bool = False,
    severity: Severity = Severity.NEWS,
) -> None:
    """Put a notice in the inbox of each of the house's users who has this role."""
    _tell(User.objects.filter(role=role), text, link, at, but, by_email, severity)


def tell_users(
    users: Iterable[User],
    text: str,
    *,
    link: str,
    at: datetime,
    but: User | None = None,
    by_email: bool = False,
    severity: Severity = Severity.NEWS,
) -> None:
    """Put a notice in the inbox of each of these users."""
    _tell(users, text, link, at, but, by_email, severity)


def _tell(
    users: Iterable[User], text: str, link: str, at: datetime, but: User | None, by_email: bool, severity: Severity
) -> None:
    told = (user for user in users if user.is_active and user != but)
    for notice in Notice.objects.bulk_create(
        Notice(user=user, text=text, link=link, at=at, severity=severity) for user in told
    ):
        # By a job, so that nothing is sent for work that is rolled back, and a mail server that is down stops none.
        if by_email and settings.SENDS_EMAIL and notice.user.email:
            title = f"E-mail to {notice.user}"
            jobs.enqueue("portal.notices.send", key=f"email:{notice.pk}", title=title, as_of=at, notice_id=notice.pk)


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
