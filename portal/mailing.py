"""Sending the mail that waits, apart from the timetable and the workers.

An e-mail is a job, so that it commits with its cause and operations can see it. But it hangs on a server that may be
down or silent for hours. So the mailer, which is a process of its own, runs these jobs, and the timetable never waits
for one. Every wait here is by the wall clock, in a sandbox too.
"""

import logging
import smtplib
import time
from datetime import datetime, timedelta

from django.conf import settings
from django.core import mail
from django.db import DatabaseError, InterfaceError, close_old_connections, connection, transaction
from django.db.models import F, Q, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.module_loading import import_string

from portal import access, audit, clock, jobs, locks, notices, words
from portal.errors import Conflict
from portal.models import House, Job, User
from portal.roles import Role

logger = logging.getLogger(__name__)

LOCK = "mail"
RESENDERS = (Role.OPERATIONS,)
MOST_ATTEMPTS = 20  # The last is about twelve hours after the first.
FIRST_WAIT = timedelta(seconds=15)
LONGEST_WAIT = timedelta(hours=1)
SECONDS_BETWEEN_LOOKS = 1


def waiting() -> QuerySet[Job]:
    """Return the mail that has been neither sent nor given up on, oldest first."""
    return Job.objects.filter(jobs.IS_MAIL, status__in=jobs.UNFINISHED).order_by("pk")


def delayed() -> QuerySet[Job]:
    """Return the mail that has failed at least once, and will be tried again."""
    return waiting().exclude(error="")


def given_up() -> QuerySet[Job]:
    return Job.objects.filter(jobs.IS_MAIL, status=Job.Status.FAILED)


def _due() -> QuerySet[Job]:
    """Return the mail that is new, or whose wait is over. Each wait is twice the one before, up to the longest."""
    now = timezone.now()
    is_due = Q(attempts=0) | Q(touched_at__lte=now - LONGEST_WAIT)
    attempts = 1
    wait = FIRST_WAIT
    while wait < LONGEST_WAIT:
        is_due |= Q(attempts=attempts, touched_at__lte=now - wait)
        attempts += 1
        wait *= 2
    return waiting().filter(is_due)


def run_forever() -> None:
    """Be the mailer. Each host of workers has one, and they take turns."""
    while True:
        try:
            close_old_connections()
            send_due()
        except (DatabaseError, InterfaceError) as error:
            logger.warning("The mailer cannot use the database: %s", error)
            connection.close()
        time.sleep(SECONDS_BETWEEN_LOOKS)


def send_due() -> None:
    """Try once to send each e-mail that is due, unless another process is doing so."""
    if not settings.SENDS_EMAIL or not _due().exists():
        return
    with locks.held(LOCK, wait=False) as is_ours:
        due = list(_due()) if is_ours else []
        if not due:
            return
        # A silent server costs one timeout this way, however much mail waits.
        if fault := _fault_of_server():
            all_due = Job.objects.filter(pk__any=[job.pk for job in due])
            all_due.update(attempts=F("attempts") + 1, error=fault, touched_at=timezone.now())
        else:
            _send_each(due)
        _give_up_on(waiting().filter(attempts__gte=MOST_ATTEMPTS))


def _fault_of_server() -> str:
    """Return why the mail server cannot be signed in to, or an empty string if it can."""
    try:
        with mail.get_connection():
            return ""
    except Exception as error:
        logger.warning("The mail server cannot be used: %s", error)
        return f"The mail server cannot be used. {_describe(error)}"


def _send_each(due: list[Job]) -> None:
    refused = []
    for job in due:
        error = _attempt(job)
        if _is_refused_for_good(error):
            refused.append(job.pk)
        if isinstance(error, smtplib.SMTPServerDisconnected | TimeoutError):
            break  # The server may have fallen silent. The rest is still due, and the next round finds out.
    _give_up_on(waiting().filter(pk__any=refused))


def _attempt(job: Job) -> Exception | None:
    """Send one e-mail, and return what went wrong, if anything did."""
    row = Job.objects.filter(pk=job.pk)
    lock_holder = connection.connection
    # It is counted first, so that an e-mail that kills the mailer has to wait like any other.
    row.update(attempts=F("attempts") + 1, touched_at=timezone.now())
    try:
        with transaction.atomic():
            import_string(job.task)(now=job.as_of, **job.arguments)
            row.update(status=Job.Status.DONE, progress_pct=100, error="", touched_at=timezone.now())
    except Exception as error:
        logger.warning("%s was not sent: %s", job.title, error, extra={"fields": {"job_id": job.pk}})
        if lock_holder.closed:
            raise  # The lock went with the connection, so another mailer may be at work by now.
        row.update(status=Job.Status.PENDING, error=_describe(error), touched_at=timezone.now())
        return error
    return None


def _is_refused_for_good(error: Exception | None) -> bool:
    """Return whether the server said that it will never take mail for this address, by a code of 500 or more."""
    if not isinstance(error, smtplib.SMTPRecipientsRefused):
        return False
    return all(code >= 500 for code, _ in error.recipients.values())


def _describe(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        address, (code, reply) = next(iter(error.recipients.items()))
        text = f"The mail server refused {address}: {code} {reply.decode(errors='replace')}"
    else:
        text = f"{type(error).__name__}: {error}"
    return text.replace("\0", "")


@transaction.atomic
def _give_up_on(unsent: QuerySet[Job]) -> None:
    """Mark this mail as failed. Operations gets one notice for all of it."""
    first = unsent.first()
    if first is None:
        return
    number = unsent.update(status=Job.Status.FAILED)
    text = f"{words.count(number, 'e-mail')} could not be sent, and will not be tried again. {first}: {first.error}"
    logger.error("%s", text)
    link = reverse("operations")
    # Never by e-mail, or each failure to send this notice would bring another.
    notices.tell_staff_in_inbox(Role.OPERATIONS, text, link=link, at=clock.now(), severity=notices.Severity.ACTION)


@transaction.atomic
def send_again(*, actor: User, now: datetime) -> int:
    """Start afresh with all the mail that is delayed or was given up on, and return how much there is."""
    access.require(actor, RESENDERS, "send mail again")
    number = (delayed() | given_up()).update(status=Job.Status.PENDING, attempts=0, error="")
    if not number:
        raise Conflict("no_unsent_mail", "No e-mail is delayed or has been given up on.")
    summary = f"Had {words.count(number, 'e-mail')} sent again"
    audit.record("mail.retried", House.current(), summary, actor=actor, members=[], at=now)
    return number
