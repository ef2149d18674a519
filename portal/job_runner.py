"""Running the jobs that `portal.jobs` keeps, so that each takes effect exactly once.

Whoever runs a job holds its advisory lock throughout, and its effects commit together with its `done` status. So a
second delivery finds nothing to do, and a dead worker leaves neither a lock nor half a job.
"""

import logging
import traceback
from contextlib import nullcontext
from datetime import datetime

from django.db import connection, transaction
from django.db.models import F
from django.urls import reverse
from django.utils import timezone
from django.utils.module_loading import import_string

from portal import jobs, locks, mailing, notices
from portal.models import HolidayChange, Job
from portal.operating import logs
from portal.roles import Role

logger = logging.getLogger(__name__)


def run(job_id: int, *, wait: bool = False) -> None:
    """Run a job if it is unfinished and nobody else has it. With `wait`, wait for its lock instead of leaving it."""
    with locks.held(f"job {job_id}", wait=wait) as has_lock:
        while has_lock and (job := jobs.unfinished_work().filter(pk=job_id).first()):
            if job.attempts >= jobs.MAX_ATTEMPTS:
                _fail(job)
            else:
                _attempt(job)


def _attempt(job: Job) -> None:
    row = Job.objects.filter(pk=job.pk)
    row.update(status=Job.Status.RUNNING, attempts=F("attempts") + 1, touched_at=timezone.now())
    token = logs.job_id.set(job.pk)
    locking_connection = connection.connection
    try:
        HolidayChange.adopt_latest()
        task = import_string(job.task)
        with nullcontext() if jobs.is_repeatable(task) else transaction.atomic():
            task(now=job.as_of, **job.arguments)
            if job.error:
                jobs.recovered.send(Job, job=job)
            row.update(status=Job.Status.DONE, progress_pct=100, error="", touched_at=timezone.now())
    except Exception:
        logger.exception("%s failed on attempt %s", job.key, job.attempts + 1)
        if locking_connection.closed:
            raise  # The job's lock went with the connection, so another worker may have it by now.
        row.update(error=traceback.format_exc().replace("\0", ""))
    finally:
        logs.job_id.reset(token)


@transaction.atomic
def _fail(job: Job) -> None:
    job.status = Job.Status.FAILED
    job.error = job.error or "Its worker stopped before it finished."
    job.save(update_fields=["status", "error"])
    text = f"{job.title} failed {jobs.MAX_ATTEMPTS} times, and had no effect."
    link = reverse("jobs") + "?status=failed"
    notices.tell_staff(Role.OPERATIONS, text, link=link, at=job.as_of, severity=notices.Severity.URGENT)


def finish_work_until(moment: datetime) -> None:
    """See every job up to `moment` finished, except mail: run those that are free, and wait for the rest."""
    earlier: list[int] = []
    while job_ids := list(jobs.unfinished_work().filter(as_of__lte=moment).values_list("pk", flat=True)):
        # If a whole pass changed nothing, other workers have these jobs.
        is_stalled = job_ids == earlier
        for job_id in job_ids:
            run(job_id, wait=is_stalled)
        earlier = job_ids


def finish_until(moment: datetime) -> None:
    """Stand in for the workers and the mailer: finish the work up to `moment`, then try the mail that is due, once."""
    finish_work_until(moment)
    mailing.send_due()
