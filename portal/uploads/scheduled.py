"""Uploading for a scheduled job, which has no browser to wait in and may send the same file twice."""

import hashlib
from dataclasses import dataclass
from typing import Any

from django.db import transaction
from django.db.models import Q

from portal import access, clock, job_runner, jobs, locks
from portal.models import Upload, User
from portal.uploads import kinds, services


@dataclass(frozen=True)
class Imported:
    upload: Upload
    is_repeat: bool  # The upload is an earlier one of the same bytes, and nothing was sent this time.


def send(
    *, kind: str, filename: str, content: bytes, options: dict[str, Any], dry_run: bool, again: bool, actor: User
) -> Imported:
    """Upload a file and return once it has been dealt with, here or by a worker.

    A file that this user has had applied before is not sent, unless `again` says so.
    """
    access.require(actor, kinds.named(kind).roles, f"upload {kinds.named(kind).in_a_sentence}")
    digest = hashlib.sha256(content).hexdigest()
    with jobs.without_workers():
        with transaction.atomic():
            # Two jobs that overlap must not both find that the file is new.
            locks.hold_until_commit(f"import {digest}")
            earlier = None if again or dry_run else _earlier(kind, digest, options, actor)
            upload = earlier or services.submit(
                kind=kind,
                filename=filename,
                content=[content],
                options=options,
                dry_run=dry_run,
                actor=actor,
                now=clock.now(),
            )
        assert upload.job_id is not None
        job_runner.run(upload.job_id, wait=True)
    return Imported(Upload.objects.select_related("job").get(pk=upload.pk), is_repeat=earlier is not None)


def _earlier(kind: str, digest: str, options: dict[str, Any], actor: User) -> Upload | None:
    """Find an upload of these bytes that took effect, or still may. One that was rejected whole changed nothing."""
    counts = Q(verdict=Upload.Status.DONE) | Q(job__status__in=jobs.UNFINISHED)
    same_file = Upload.objects.filter(counts, kind=kind, user=actor, blob__sha256=digest, dry_run=False)
    # Another sheet of the same workbook is another file.
    sheet = options.get("sheet", "")
    return next((each for each in same_file.order_by("-pk") if each.options.get("sheet", "") == sheet), None)


def finish_consequences() -> None:
    """Return once the work that the uploads asked for is done too, such as the margin run on new market data."""
    with jobs.without_workers():
        job_runner.finish_work_until(clock.now())
