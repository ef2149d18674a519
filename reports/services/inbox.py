"""Taking in, or rejecting, a compression order that a member has put into its SFTP inbox."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import IO

from django.db import transaction

from portal import audit, clock, notices, words
from portal.models import Blob, Upload, User
from portal.models.blobs import CHUNK_BYTES
from portal.reading.results import Problem
from portal.uploads import services as uploads

NOT_WHOLE = "The file may have been cut short, so none of it is used."


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, CHUNK_BYTES), b"")


def submit_order(user: User, name: str, file: IO[bytes]) -> None:
    """Submit a file as a compression order, just as if it had been uploaded on the page."""
    uploads.submit(
        kind="compression", filename=name, content=_chunks(file), options={}, dry_run=False, actor=user, now=clock.now()
    )


@transaction.atomic
def reject_order(user: User, name: str, file: IO[bytes], doubt: str) -> None:
    """Keep a file that may not be whole as a rejected upload, and tell its sender, whose client may not."""
    now = clock.now()
    upload = Upload.objects.create(
        kind="compression",
        filename=words.quoted(name, 200)[1:-1],
        blob=Blob.store(_chunks(file)),
        dry_run=False,
        user=user,
        member_id=user.member_id,
        received_at=now,
        verdict=Upload.Status.REJECTED,
        summary=NOT_WHOLE,
        errors=[asdict(Problem(None, None, doubt))],
    )
    text = f"The compression order {upload.filename}, sent by SFTP, is rejected. {NOT_WHOLE} {doubt}"
    audit.record("upload.rejected", upload, text, actor=user, members=[user.member_id], at=now)
    link = upload.get_absolute_url()
    notices.tell_users([user], text, link=link, at=now, by_email=True, severity=notices.Severity.ACTION)
