"""Taking a file in, previewing it, and applying it."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction

from portal import access, audit, jobs, words
from portal.errors import Conflict, Refused
from portal.models import Blob, Upload, User
from portal.reading import limits
from portal.reading.options import Options
from portal.reading.results import Problem
from portal.uploads import kinds
from portal.uploads.kinds import Kind, Outcome


@transaction.atomic
def submit(
    *,
    kind: str,
    filename: str,
    content: Iterable[bytes],
    options: dict[str, Any],
    dry_run: bool,
    actor: User,
    now: datetime,
    member_id: int | None = None,
) -> Upload:
    """Keep a file, and queue the job that reads and applies it. Staff may name the member that it came from."""
    found = kinds.named(kind)
    _require_sender(found, actor)
    blob = Blob.store(content)
    if blob.size > limits.FILE_BYTES:
        limit = limits.megabytes(limits.FILE_BYTES)
        raise Refused("file_too_large", f"The file is larger than the limit of {limit}. Split it.", field="file")
    # `quoted` shortens the name and makes it safe to store. Its quotation marks are not wanted.
    safe_name = words.quoted(filename, 200)[1:-1]
    upload = Upload.objects.create(
        kind=kind,
        filename=safe_name,
        blob=blob,
        options=options,
        dry_run=dry_run,
        user=actor,
        member_id=actor.member_id or member_id,
        received_at=now,
    )
    _start(
        upload, "upload.received", f"{'Previewed' if dry_run else 'Sent'} {upload.filename} as {found.in_a_sentence}"
    )
    return upload


@transaction.atomic
def preview_again(*, upload_id: int, options: dict[str, Any], actor: User, now: datetime) -> Upload:
    """Preview the same file once more, with answers to its questions."""
    upload = _reopen(upload_id, actor, now)
    parties = upload.options.get("parties", {}) | options.get("parties", {})
    upload.options |= options | {"parties": parties}
    _start(upload, "upload.previewed", f"Previewed {upload.filename} again")
    return upload


@transaction.atomic
def confirm(*, upload_id: int, actor: User, now: datetime) -> Upload:
    """Apply a previewed file. It counts as received now, and is checked afresh."""
    upload = _reopen(upload_id, actor, now)
    upload.dry_run = False
    _start(upload, "upload.confirmed", f"Confirmed {upload.filename}")
    return upload


def _require_sender(kind: Kind[Any], actor: User) -> None:
    access.require(actor, kind.roles, f"upload {kind.in_a_sentence}")


def _reopen(upload_id: int, actor: User, now: datetime) -> Upload:
    """Lock the actor's finished preview, and clear its results so that it can be run again."""
    upload = access.lock(Upload.objects.select_related("job"), actor, pk=upload_id)
    _require_sender(kinds.named(upload.kind), actor)
    if upload.user_id != actor.pk:
        raise PermissionDenied(f"Only {upload.user}, who sent this file, can take it further.")
    if not upload.dry_run:
        raise Conflict("already_submitted", "This file has been submitted already. To try again, upload it anew.")
    if not upload.is_finished:
        raise Conflict("still_running", "The preview is still being made. Wait for it to finish.")
    upload.received_at = now
    upload.verdict = ""
    upload.summary = ""
    upload.accepted = 0
    upload.errors = []
    upload.warnings = []
    upload.questions = []
    upload.effect = {}
    return upload


def _start(upload: Upload, action: str, summary: str) -> None:
    upload.job = jobs.enqueue_anew(
        "portal.uploads.services.process",
        title=f"{upload}, {upload.filename}",
        as_of=upload.received_at,
        upload_id=upload.pk,
    )
    upload.save()
    audit.record(action, upload, summary, actor=upload.user, members=[upload.member_id], at=upload.received_at)


def process(*, upload_id: int, now: datetime) -> None:
    """Read an upload and apply it, or for a preview, apply it and roll that back."""
    upload = Upload.objects.select_related("user__member", "blob").get(pk=upload_id)
    kind = kinds.named(upload.kind)
    jobs.report_progress(10, "Reading the file")
    how_to_read = {name: value for name, value in upload.options.items() if name != kinds.CHOSEN_ON}
    reading = kind.read(upload.blob.read(), Options(**how_to_read))
    if reading.errors:
        found = words.count(len(reading.errors), "error")
        outcome = Outcome([], f"The file has {found}, so none of it is used.", errors=reading.errors)
    else:
        jobs.report_progress(50, f"Checking {words.count(len(reading.rows), 'row')}")
        outcome = _apply(kind, reading.rows, upload)
    upload.verdict = Upload.Status.DONE if outcome.accepted else Upload.Status.REJECTED
    upload.summary = outcome.summary
    upload.accepted = outcome.accepted
    upload.errors = [_stored(problem) for problem in sorted(outcome.errors, key=lambda problem: problem.row or 0)]
    upload.warnings = [_stored(problem) for problem in reading.warnings + outcome.warnings]
    upload.questions = [
        # A list of pairs, because the database keeps no order in a mapping.
        asdict(question) | {"choices": list(question.choices.items())}
        for question in reading.questions + outcome.questions
    ]
    # What a preview made has been rolled back, and has no page.
    lines = [line | {"link": ""} for line in outcome.lines] if upload.dry_run else outcome.lines
    upload.effect = {"columns": outcome.columns, "lines": lines, "count": outcome.line_count}
    upload.save()
    if not upload.dry_run:
        summary = f"Upload of {upload.filename}: {upload.summary}"
        audit.record(f"upload.{upload.verdict}", upload, summary, actor=upload.user, members=[upload.member_id], at=now)


def _stored(problem: Problem) -> dict[str, Any]:
    stored = {"row": problem.row, "column": problem.column, "message": problem.message}
    return stored | ({"hint": problem.hint} if problem.hint else {})


def _apply(kind: Kind[Any], rows: list[Any], upload: Upload) -> Outcome:
    try:
        with transaction.atomic():
            # The sender's rights may have gone while the file waited.
            _require_sender(kind, upload.user)
            outcome = kind.apply(rows, upload)
            # A preview is the real thing, undone. So it cannot disagree with it.
            transaction.set_rollback(upload.dry_run)
    except (Refused, PermissionDenied) as refusal:
        return Outcome([], "The file was refused.", errors=[Problem(None, None, str(refusal))])
    return outcome
