"""Reading reports from one snapshot of the books, and storing them. A published report never changes."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from tempfile import SpooledTemporaryFile

from django.db import connection, transaction

from portal import audit, exports, locks, words
from portal.models import Blob
from portal.models.blobs import CHUNK_BYTES
from reports.catalogue.declarations import Occasion, Report, Row
from reports.models import PublishedReport
from reports.selectors.recipients import recipients_of, services_by_member

logger = logging.getLogger(__name__)


@contextmanager
def snapshot() -> Iterator[None]:
    """Have every query inside see the books as the first did, whatever is committed meanwhile."""
    is_outermost = not connection.in_atomic_block
    with transaction.atomic(), connection.cursor() as cursor:
        if is_outermost:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield


def report_key(report: Report, member_id: int | None, occasion_key: str) -> str:
    """Return the key under which one member's copy of a report is published, once only."""
    return f"{report.slug}:{member_id}:{occasion_key}"


@dataclass
class Draft:
    """A report that has been written to a temporary file, and is not yet stored."""

    published: PublishedReport
    file: SpooledTemporaryFile[bytes]

    def sha256(self) -> str:
        """Return the checksum that the stored file would have."""
        self.file.seek(0)
        return hashlib.file_digest(self.file, "sha256").hexdigest()


class ReportBatch:
    """The reports of one occasion. They are drafted inside a snapshot, and saved after it."""

    def __init__(self, occasion: Occasion, key: str, files: ExitStack) -> None:
        self.occasion = occasion
        self.key = key
        self.files = files
        self.drafts = list[Draft]()

    def write(self, report: Report, member_id: int | None, rows: Iterable[Row] | None) -> Draft:
        """Return a draft that holds these rows. If `rows` is None, the report's own `copy` writes them."""
        published = PublishedReport(
            key=report_key(report, member_id, self.key),
            member_id=member_id,
            slug=report.slug,
            name=report.name,
            title=report.title or report.name,
            is_end_of_day=report.is_end_of_day(self.occasion),
            extract_number=self.occasion.extract_number,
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
        """Draft a report for each of these members, where None is the house. A large one takes a single member."""
        if report.is_large or report.is_for_house:
            (member_id,) = members
            rows = None if report.copy else report.rows(self.occasion)
            drafts = [self.write(report, member_id, rows)]
        else:
            by_member = defaultdict(list)
            for row in report.rows(self.occasion):
                by_member[row.get("member_id")].append(row)
            # A row that names no member goes into every member's copy.
            drafts = [self.write(report, each, by_member[None] + by_member[each]) for each in members]
        self.drafts += [each for each in drafts if each.published.rows or not report.only_with_rows]

    @transaction.atomic
    def save(self, now: datetime) -> list[PublishedReport]:
        """Store and audit each draft that has not been published already, and return the new reports."""
        keys = sorted(draft.published.key for draft in self.drafts)
        if keys:
            locks.hold_until_commit(keys[0])
        done = set(PublishedReport.objects.filter(key__any=keys).values_list("key", flat=True))
        drafts = [draft for draft in self.drafts if draft.published.key not in done]
        _store_files(drafts)
        made = PublishedReport.objects.bulk_create(draft.published for draft in drafts)
        _audit(made, now)
        return made


def _store_files(drafts: Sequence[Draft]) -> None:
    """Give each draft its blob. Those that fit in one chunk are stored all at once."""
    small = []
    contents = []
    for draft in drafts:
        draft.file.seek(0)
        first_chunk = draft.file.read(CHUNK_BYTES)
        if len(first_chunk) < CHUNK_BYTES:
            small.append(draft)
            contents.append(first_chunk)
        else:
            draft.file.seek(0)
            draft.published.blob = Blob.store(iter(partial(draft.file.read, CHUNK_BYTES), b""))
    for draft, blob in zip(small, Blob.store_many(contents), strict=True):
        draft.published.blob = blob


def _audit(reports: Sequence[PublishedReport], now: datetime) -> None:
    """Record one entry for each member, which lists all of its new reports."""
    by_member = defaultdict(list)
    for report in reports:
        by_member[report.member_id].append(report)
    entries = {}
    for member_id, own in by_member.items():
        names = words.listed((f"{report.name} ({report.pk})" for report in own), "and", most=99)
        entries[member_id] = (own[0], f"Published {names}")
    audit.record_each("report.published", entries, at=now)


@contextmanager
def open_batch(occasion: Occasion, key: str) -> Iterator[ReportBatch]:
    """Yield an empty batch, and close its temporary files afterwards. `key` names the occasion, to publish it once."""
    with ExitStack() as files:
        yield ReportBatch(occasion, key, files)


def publish(
    reports: Sequence[Report], occasion: Occasion, key: str, on_failure: Callable[[Report], None] | None = None
) -> None:
    """Publish these reports for the occasion's members, all from one snapshot.

    If `on_failure` is given, a report that fails is handed to it, and the others are still published.
    """
    failed = []
    with open_batch(occasion, key) as batch:
        with snapshot():
            everyone = {pk: services for pk, services in services_by_member().items() if pk in occasion.members}
            for report in reports:
                recipients = recipients_of(report, everyone)
                if not recipients:
                    continue
                try:
                    with transaction.atomic():
                        batch.add(report, recipients)
                except Exception:
                    if on_failure is None:
                        raise
                    logger.exception("%s could not be written", report.name)
                    failed.append(report)
        batch.save(occasion.now)
    if on_failure:
        for report in failed:
            on_failure(report)
