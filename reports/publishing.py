"""Reading reports from one snapshot of the books, and keeping them. A published report never changes."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from tempfile import SpooledTemporaryFile

from django.db import connection, transaction

from portal import audit, exports, locks, words
from portal.models import Account, Blob
from portal.models.blobs import CHUNK_BYTES
from reports.declaring import Occasion, Report, Row
from reports.models import PublishedReport

logger = logging.getLogger(__name__)
Readers = Mapping[int, set[str]]


def readers() -> Readers:
    """Each member's services."""
    found = defaultdict(set)
    for member_id, service in (
        Account.objects.filter(member__is_house=False).values_list("member", "service").order_by()
    ):
        found[member_id].add(service)
    return found


def readers_of(report: Report, everyone: Readers) -> list[int | None]:
    """None is the house."""
    return [None] if report.is_for_house else [pk for pk in sorted(everyone) if everyone[pk] & set(report.services)]


@contextmanager
def snapshot() -> Iterator[None]:
    """Whatever is committed meanwhile, every query inside sees the books as the first did."""
    is_outermost = not connection.in_atomic_block
    with transaction.atomic(), connection.cursor() as cursor:
        if is_outermost:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield


@dataclass
class Draft:
    published: PublishedReport
    file: SpooledTemporaryFile[bytes]

    def sha256(self) -> str:
        self.file.seek(0)
        return hashlib.file_digest(self.file, "sha256").hexdigest()


class Press:
    """Drafts are written in a snapshot, and kept after it."""

    def __init__(self, occasion: Occasion, key: str, files: ExitStack) -> None:
        self.occasion = occasion
        self.key = key
        self.files = files
        self.drafts = list[Draft]()

    def write(self, report: Report, member_id: int | None, rows: Iterable[Row] | None) -> Draft:
        """With no rows, the report copies its own."""
        published = PublishedReport(
            key=f"{report.slug}:{member_id}:{self.key}",
            member_id=member_id,
            slug=report.slug,
            name=report.name,
            business_date=self.occasion.day,
            as_of=self.occasion.now,
            rows=0,
        )

        def counted() -> Iterator[Row]:
            for row in rows or ():
                published.rows += 1
                yield row

        file = self.files.enter_context(SpooledTemporaryFile(CHUNK_BYTES))  # noqa: SIM115
        for piece in exports.write("csv", report.columns, counted()):
            # PostgreSQL ends a line with a line feed alone.
            file.write(piece.replace(b"\r\n", b"\n") if rows is None else piece)
        if rows is None and report.copy:
            published.rows = report.copy(self.occasion, file)
        return Draft(published, file)

    def add(self, report: Report, members: Sequence[int | None]) -> None:
        if report.is_large or report.is_for_house:
            (member_id,) = members
            drafts = [self.write(report, member_id, None if report.copy else report.rows(self.occasion))]
        else:
            by_member = defaultdict(list)
            for row in report.rows(self.occasion):
                by_member[row.get("member_id")].append(row)
            drafts = [self.write(report, each, by_member[None] + by_member[each]) for each in members]
        self.drafts += [each for each in drafts if each.published.rows or not report.only_with_rows]

    @transaction.atomic
    def keep(self, now: datetime) -> list[PublishedReport]:
        keys = sorted(each.published.key for each in self.drafts)
        if keys:
            locks.hold_until_commit(keys[0])
        done = set(PublishedReport.objects.filter(key__any=keys).values_list("key", flat=True))
        drafts = [each for each in self.drafts if each.published.key not in done]
        small = {}
        for at, each in enumerate(drafts):
            each.file.seek(0)
            if len(start := each.file.read(CHUNK_BYTES)) < CHUNK_BYTES:
                small[at] = start
            else:
                each.file.seek(0)
                each.published.blob = Blob.store(iter(partial(each.file.read, CHUNK_BYTES), b""))
        for at, blob in zip(small, Blob.store_many(list(small.values())), strict=True):
            drafts[at].published.blob = blob
        made = PublishedReport.objects.bulk_create(each.published for each in drafts)
        by_member = defaultdict(list)
        for published in made:
            by_member[published.member_id].append(published)
        audit.record_each(
            "report.published",
            {
                pk: (own[0], f"Published {words.listed((f'{each.name} ({each.pk})' for each in own), 'and', most=99)}")
                for pk, own in by_member.items()
            },
            at=now,
        )
        return made


@contextmanager
def press(occasion: Occasion, key: str) -> Iterator[Press]:
    """`key` names the occasion, so that it is published once."""
    with ExitStack() as files:
        yield Press(occasion, key, files)


def publish(
    reports: Sequence[Report], occasion: Occasion, key: str, on_failure: Callable[[Report], None] | None = None
) -> None:
    """With `on_failure`, one that fails is handed to it, and holds back no other."""
    failed = []
    with press(occasion, key) as run:
        with snapshot():
            everyone = {pk: services for pk, services in readers().items() if pk in occasion.members}
            for report in (each for each in reports if readers_of(each, everyone)):
                try:
                    with transaction.atomic():
                        run.add(report, readers_of(report, everyone))
                except Exception:
                    if on_failure is None:
                        raise
                    logger.exception("%s could not be written", report.name)
                    failed.append(report)
        run.keep(occasion.now)
    for report in failed if on_failure else ():
        on_failure(report)  # type: ignore[misc]
