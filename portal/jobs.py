"""Background work that takes effect exactly once, on a queue that delivers at least once.

A job's row is the truth, and a queue message is only a nudge. Whoever runs a job holds its advisory
lock throughout, and its effects commit together with its `done` status. So a second delivery finds
nothing to do, and a dead worker leaves neither a lock nor half a job.

A job that sends an e-mail is kept here too, but `portal.mailing` runs it, and no worker is nudged.
"""

import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from datetime import datetime, timedelta
from typing import Any, TypeVar
from uuid import uuid4

from django.db import DatabaseError, connection, connections, transaction
from django.db.models import F, Q, QuerySet
from django.dispatch import Signal
from django.urls import reverse
from django.utils import timezone
from django.utils.module_loading import import_string
from django_q.tasks import async_task

from portal import access, audit, locks
from portal.errors import Conflict
from portal.models import HolidayChange, Job, User
from portal.operating import logs
from portal.roles import Role

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
STALE_AFTER = timedelta(seconds=10)
UNFINISHED = (Job.Status.PENDING, Job.Status.RUNNING)
# Every task that talks to the mail server is named here.
MAIL_TASKS = ("portal.notices.send", "portal.people.passwords.invite", "portal.people.passwords.reset")
IS_MAIL = Q(task__in=MAIL_TASKS)

# Sent with `job` when one that has failed succeeds. It commits with the effects.
recovered = Signal()

_nudging: ContextVar[bool] = ContextVar("nudging", default=True)
_repeatable: set[Callable[..., None]] = set()
Task = TypeVar("Task", bound=Callable[..., None])


def repeatable(task: Task) -> Task:
    """For a task that does no harm if it runs twice. It is given no transaction, and makes its own."""
    _repeatable.add(task)
    return task


@transaction.atomic
def enqueue(task: str, *, key: str, title: str, as_of: datetime, **arguments: Any) -> Job:
    """Have `task(now=as_of, **arguments)` run, unless a job with this key exists already."""
    job, is_new = Job.objects.get_or_create(
        key=key, defaults={"task": task, "title": title[:200], "as_of": as_of, "arguments": arguments}
    )
    if is_new:
        logger.info("Queued %s", key, extra={"fields": {"job_id": job.pk}})
        _nudge(job)
    return job


def enqueue_anew(task: str, *, title: str, as_of: datetime, **arguments: Any) -> Job:
    """As `enqueue`, for work that may be asked for any number of times."""
    return enqueue(task, key=f"{task}:{uuid4().hex}", title=title, as_of=as_of, **arguments)


@contextmanager
def without_workers() -> Iterator[None]:
    """Keep the jobs made inside off the queue, for a caller that will run them itself."""
    token = _nudging.set(False)
    try:
        yield
    finally:
        _nudging.reset(token)


def _nudge(job: Job) -> None:
    if _nudging.get() and job.task not in MAIL_TASKS:
        async_task("portal.jobs.run", job.pk)


def run(job_id: int, *, wait: bool = False) -> None:
    """Run a job if it is unfinished and nobody else has it. With `wait`, outwait whoever does."""
    with locks.held(f"job {job_id}", wait=wait) as ours:
        while ours and (job := unfinished_work().filter(pk=job_id).first()):
            if job.attempts >= MAX_ATTEMPTS:
                _fail(job)
            else:
                _attempt(job)


def _attempt(job: Job) -> None:
    row = Job.objects.filter(pk=job.pk)
    row.update(status=Job.Status.RUNNING, attempts=F("attempts") + 1, touched_at=timezone.now())
    token = logs.job_id.set(job.pk)
    holder = connection.connection
    try:
        HolidayChange.adopt_latest()
        task = import_string(job.task)
        with nullcontext() if task in _repeatable else transaction.atomic():
            task(now=job.as_of, **job.arguments)
            if job.error:
                recovered.send(Job, job=job)
            row.update(status=Job.Status.DONE, progress_pct=100, error="", touched_at=timezone.now())
    except Exception:
        logger.exception("%s failed on attempt %s", job.key, job.attempts + 1)
        if holder.closed:
            raise  # The job's lock went with the connection, so another worker may have it by now.
        row.update(error=traceback.format_exc().replace("\0", ""))
    finally:
        logs.job_id.reset(token)


@transaction.atomic
def _fail(job: Job) -> None:
    from portal import notices  # Which sends its e-mail by jobs.

    job.status = Job.Status.FAILED
    job.error = job.error or "Its worker stopped before it finished."
    job.save(update_fields=["status", "error"])
    text = f"{job.title} failed {MAX_ATTEMPTS} times, and had no effect."
    notices.tell_staff(Role.OPERATIONS, text, link=reverse("jobs") + "?status=failed", at=job.as_of)


def unfinished() -> QuerySet[Job]:
    return Job.objects.filter(status__in=UNFINISHED).order_by("as_of", "id")


def unfinished_work() -> QuerySet[Job]:
    """Return the unfinished jobs that are for the workers, which is all but the mail."""
    return unfinished().exclude(IS_MAIL)


def finish_work_until(moment: datetime) -> None:
    """See every job up to `moment` finished, except mail: run those that are free, and wait for the rest."""
    earlier: list[int] = []
    while job_ids := list(unfinished_work().filter(as_of__lte=moment).values_list("pk", flat=True)):
        for job_id in job_ids:
            run(job_id, wait=job_ids == earlier)
        earlier = job_ids


def finish_until(moment: datetime) -> None:
    """Stand in for the workers and the mailer: finish the work up to `moment`, then try the mail that is due, once."""
    from portal import mailing  # Which stands on this module.

    finish_work_until(moment)
    mailing.send_due()


def sweep() -> None:
    """Nudge again each job whose message was lost or whose worker died."""
    now = timezone.now()
    for job in unfinished_work().filter(touched_at__lt=now - STALE_AFTER).only("task"):
        with locks.held(f"job {job.pk}", wait=False) as is_abandoned:
            if is_abandoned:
                Job.objects.filter(pk=job.pk).update(touched_at=now)
        if is_abandoned:
            _nudge(job)


@transaction.atomic
def retry(*, job_id: int, actor: User, now: datetime) -> Job:
    job = access.lock(Job.objects.all(), actor, pk=job_id)
    access.require(actor, [Role.OPERATIONS], "run a job again")
    if job.status != Job.Status.FAILED:
        raise Conflict("not_failed", f"Only a failed job can be run again, and this one is {job.status}.")
    job.status = Job.Status.PENDING
    job.attempts = 0
    job.save()
    _nudge(job)
    audit.record("job.retried", job, f"Ran again: {job.title}", actor=actor, members=[], at=now)
    return job


def report_progress(percent: int, note: str) -> None:
    """Show how far the running job is. It goes by a second connection, as the job's own has not committed."""
    if (job_id := logs.job_id.get()) is None:
        return
    aside = connections.create_connection("default")
    with suppress(DatabaseError), aside.cursor() as cursor:
        cursor.execute(
            "UPDATE portal_job SET progress_pct = %s, progress_note = %s "
            "WHERE id IN (SELECT id FROM portal_job WHERE id = %s FOR NO KEY UPDATE SKIP LOCKED)",
            [percent, note, job_id],
        )
    aside.close()
