"""Background work that takes effect exactly once, on a queue that delivers at least once.

A job's row is the truth, and a queue message is only a nudge. This module keeps the jobs, and `portal.job_runner`
runs them.

A job that sends an e-mail is kept here too, but `portal.mailing` runs it, and no worker is nudged.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import datetime, timedelta
from typing import Any, TypeVar
from uuid import uuid4

from django.db import DatabaseError, connections, transaction
from django.db.models import Q, QuerySet
from django.dispatch import Signal
from django.utils import timezone
from django_q.tasks import async_task

from portal import access, audit, locks
from portal.errors import Conflict
from portal.models import Job, User
from portal.operating import logs
from portal.roles import Role
from portal.workflows import Step

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
STALE_AFTER = timedelta(seconds=10)
UNFINISHED = (Job.Status.PENDING, Job.Status.RUNNING)
RETRY = Step("Run again", [Role.OPERATIONS], [Job.Status.FAILED])
# Every task that talks to the mail server is named here.
MAIL_TASKS = ("portal.notices.send", "portal.people.passwords.invite", "portal.people.passwords.reset")
IS_MAIL = Q(task__in=MAIL_TASKS)

# Sent with `job` when one that has failed succeeds. It commits with the effects.
recovered = Signal()

_nudging: ContextVar[bool] = ContextVar("nudging", default=True)
_repeatable: set[Callable[..., None]] = set()
Task = TypeVar("Task", bound=Callable[..., None])


def repeatable(task: Task) -> Task:
    """Mark a task that does no harm if it runs twice. It is given no transaction, and makes its own."""
    _repeatable.add(task)
    return task


def is_repeatable(task: Callable[..., None]) -> bool:
    """Return whether the task was marked with `repeatable`."""
    return task in _repeatable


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
    """Have a task run under a new key, for work that may be asked for any number of times."""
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
        async_task("portal.job_runner.run", job.pk)


def unfinished() -> QuerySet[Job]:
    """Return the jobs that are pending or running, in the order in which they are due."""
    return Job.objects.filter(status__in=UNFINISHED).order_by("as_of", "id")


def unfinished_work() -> QuerySet[Job]:
    """Return the unfinished jobs that are for the workers, which is all but the mail."""
    return unfinished().exclude(IS_MAIL)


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
    """Have a failed job run again, with a fresh count of attempts."""
    job = access.lock(Job.objects.all(), actor, pk=job_id)
    access.require(actor, RETRY.roles, "run a job again")
    if job.status not in RETRY.statuses:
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
