"""Uploading files as the demo's users."""

from clearing.demo.selectors import tables, users
from portal import clock, exports, job_runner
from portal.models import Upload
from portal.uploads import services as uploads


def upload(username: str, kind: str, filename: str, rows: exports.Rows) -> None:
    """Upload rows as a CSV file, as one of the demo's users, and wait for it. Raise if it is refused."""
    sent = uploads.submit(
        kind=kind,
        filename=filename,
        content=tables.as_csv(kind, rows),
        options={},
        dry_run=False,
        actor=users.user(username),
        now=clock.now(),
    )
    job_runner.finish_until(sent.received_at)
    sent = Upload.objects.get(pk=sent.pk)
    if sent.status != Upload.Status.DONE:
        raise RuntimeError(f"The demo's {filename} was refused: {sent.problems[:3]}")
