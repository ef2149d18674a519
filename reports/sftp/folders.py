"""What a member sees over SFTP. None of it is on a disk, so there is nowhere else for a path to lead."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date, datetime
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import IO

from django.db import transaction
from django.db.models import QuerySet

from portal import access, audit, clock, notices, words
from portal.models import Blob, Upload, User
from portal.models.blobs import CHUNK_BYTES
from portal.reading.results import Problem
from portal.uploads import services as uploads
from reports import services
from reports.models import PublishedReport

REPORTS = "reports"
INBOX = "inbox"
RECEIPTS = "receipts"
MOST_RECEIPTS = 200
NOT_WHOLE = "The file may have been cut short, so none of it is used."
Path = tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    name: str
    size: int | None = None  # None for a folder.
    at: datetime | None = None


def _reports(user: User, day: str) -> QuerySet[PublishedReport]:
    own = access.visible(PublishedReport.objects.select_related("member", "blob"), user)
    try:
        return own.filter(business_date=date.fromisoformat(day)) if len(day) == 10 else own.none()
    except ValueError:
        return own.none()


def _orders(user: User) -> QuerySet[Upload]:
    return access.visible(Upload.objects.filter(kind="compression", dry_run=False).select_related("job"), user)


def _receipt(upload: Upload) -> bytes:
    problems = (f"Row {each['row']}: {each['message']}" if each["row"] else each["message"] for each in upload.errors)
    return "\n".join([upload.filename, upload.status, upload.summary, *problems, ""]).encode()


def _as_file(thing: PublishedReport | Upload) -> Entry:
    if isinstance(thing, Upload):
        return Entry(f"upload-{thing.pk}.txt", len(_receipt(thing)), thing.received_at)
    return Entry(thing.filename, thing.blob.size, thing.as_of)


def _file(user: User, path: Path) -> PublishedReport | Upload | None:
    if not (path and (number := re.search(r"-([0-9]{1,18})\.[a-z]+\Z", path[-1]))):
        return None
    found: PublishedReport | Upload | None = None
    if path[:-1] == (RECEIPTS,):
        found = _orders(user).filter(pk=number[1]).first()
    elif len(path) == 3 and path[0] == REPORTS:
        found = _reports(user, path[1]).filter(pk=number[1]).first()
    return found if found and _as_file(found).name == path[-1] else None


def find(user: User, path: Path) -> Entry | None:
    if path in ((), (REPORTS,), (INBOX,), (RECEIPTS,)) or (
        path[:-1] == (REPORTS,) and _reports(user, path[1]).exists()
    ):
        return Entry(path[-1] if path else "/")
    return _as_file(found) if (found := _file(user, path)) else None


def listing(user: User, path: Path) -> list[Entry]:
    """Of a folder that `find` knows."""
    if not path:
        return [Entry(name) for name in (INBOX, RECEIPTS, REPORTS)]
    if path == (REPORTS,):
        days = access.visible(PublishedReport.objects.all(), user).values_list("business_date", flat=True)
        return [Entry(str(day)) for day in days.order_by("business_date").distinct()]
    if path == (RECEIPTS,):
        return [_as_file(each) for each in _orders(user).order_by("-pk")[:MOST_RECEIPTS]]
    return [_as_file(each) for each in _reports(user, path[1]).order_by("pk")] if path[0] == REPORTS else []


def spool() -> IO[bytes]:
    return SpooledTemporaryFile(CHUNK_BYTES)


def fetch(user: User, path: Path) -> IO[bytes] | None:
    if (found := _file(user, path)) is None:
        return None
    pieces: Iterator[bytes] = iter([_receipt(found)]) if isinstance(found, Upload) else found.blob.stream()
    if isinstance(found, PublishedReport):
        services.record_download(found, actor=user, now=clock.now(), by=", by SFTP")
    file = spool()
    for piece in pieces:
        file.write(piece)
    return file


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, CHUNK_BYTES), b"")


def hand_in(user: User, name: str, file: IO[bytes]) -> None:
    uploads.submit(
        kind="compression", filename=name, content=_chunks(file), options={}, dry_run=False, actor=user, now=clock.now()
    )


@transaction.atomic
def turn_away(user: User, name: str, file: IO[bytes], doubt: str) -> None:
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
    text = f"{upload.filename}, sent by SFTP: {NOT_WHOLE} {doubt}"
    audit.record("upload.rejected", upload, text, actor=user, members=[user.member_id], at=now)
    notices.tell_users([user], text, link=upload.get_absolute_url(), at=now, by_email=True)
