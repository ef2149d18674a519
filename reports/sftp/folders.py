"""What a member sees over SFTP. None of it is on a disk, so there is nowhere else for a path to lead."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from tempfile import SpooledTemporaryFile
from typing import IO

from django.db.models import QuerySet

from portal import access, clock
from portal.models import Upload, User
from portal.models.blobs import CHUNK_BYTES
from reports.models import PublishedReport
from reports.services import reading

REPORTS = "reports"
INBOX = "inbox"
RECEIPTS = "receipts"
MOST_RECEIPTS = 200
Path = tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    """A file or a folder, as a listing shows it."""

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
    """Return the report or the upload that a path names. Each file's name ends with its number."""
    number = re.search(r"-([0-9]{1,18})\.[a-z]+\Z", path[-1]) if path else None
    if number is None:
        return None
    found: PublishedReport | Upload | None = None
    if path[:-1] == (RECEIPTS,):
        found = _orders(user).filter(pk=number[1]).first()
    elif len(path) == 3 and path[0] == REPORTS:
        found = _reports(user, path[1]).filter(pk=number[1]).first()
    return found if found and _as_file(found).name == path[-1] else None


def find(user: User, path: Path) -> Entry | None:
    """Return the folder or the file that this user has at a path, or None."""
    if not path:
        return Entry("/")
    is_top_folder = path in ((REPORTS,), (INBOX,), (RECEIPTS,))
    is_days_folder = path[:-1] == (REPORTS,) and _reports(user, path[1]).exists()
    if is_top_folder or is_days_folder:
        return Entry(path[-1])
    found = _file(user, path)
    return _as_file(found) if found else None


def listing(user: User, path: Path) -> list[Entry]:
    """Return what is in a folder that `find` knows."""
    if not path:
        return [Entry(name) for name in (INBOX, RECEIPTS, REPORTS)]
    if path == (REPORTS,):
        days = access.visible(PublishedReport.objects.all(), user).values_list("business_date", flat=True)
        return [Entry(str(day)) for day in days.order_by("business_date").distinct()]
    if path == (RECEIPTS,):
        return [_as_file(each) for each in _orders(user).order_by("-pk")[:MOST_RECEIPTS]]
    return [_as_file(each) for each in _reports(user, path[1]).order_by("pk")] if path[0] == REPORTS else []


def spool() -> IO[bytes]:
    """Return an empty temporary file, which stays in memory while it is small."""
    return SpooledTemporaryFile(CHUNK_BYTES)


def fetch(user: User, path: Path) -> IO[bytes] | None:
    """Return a temporary copy of the report or the receipt at a path, or None. A report's download is recorded."""
    found = _file(user, path)
    if found is None:
        return None
    file = spool()
    if isinstance(found, Upload):
        file.write(_receipt(found))
        return file
    reading.record_download(found, actor=user, now=clock.now(), by=", by SFTP")
    for piece in found.blob.stream():
        file.write(piece)
    return file
