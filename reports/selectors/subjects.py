"""One day's reports by subject, with the latest run of each first."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from portal import access
from portal.models import User
from reports.catalogue import CATALOGUE, EXTRACTS, GROUPS, subject_of
from reports.models import PublishedReport
from reports.selectors import published
from reports.selectors.days import ReportDay

_PLACES = {slug: place for place, slug in enumerate(CATALOGUE)}


@dataclass
class DailyReport:
    """One report on one day: the runs that are out, newest first, and when the next is due."""

    slug: str
    title: str
    name: str
    runs: list[PublishedReport] = field(default_factory=list)
    next_at: datetime | None = None
    late_since: datetime | None = None

    @property
    def latest(self) -> PublishedReport | None:
        return self.runs[0] if self.runs else None

    @property
    def earlier(self) -> list[PublishedReport]:
        return self.runs[1 : published.MOST_RUNS]

    @property
    def earlier_count(self) -> int:
        return max(len(self.runs) - 1, 0)

    @property
    def has_rows(self) -> bool:
        return bool(self.latest and self.latest.rows)

    def matches(self, text: str) -> bool:
        """Return whether each word of this text is in its title, its name, its code or its subject."""
        known = f"{self.title} {self.name} {self.slug} {subject_of(self.slug)}".casefold()
        return all(word in known for word in text.casefold().split())


def by_subject(day: ReportDay, reader: User, text: str = "") -> dict[str, list[DailyReport]]:
    """Return the day's reports that match the text, of its member or else of the house itself.

    Whatever has rows comes first: both among the subjects, and within each.
    """
    grouped = defaultdict(list)
    for report in sorted(_daily_reports(day, reader), key=_place):
        if report.matches(text):
            grouped[subject_of(report.slug)].append(report)
    subjects = [subject for subject in (*GROUPS, EXTRACTS) if subject in grouped]
    subjects.sort(key=lambda subject: not any(report.has_rows for report in grouped[subject]))
    return {subject: grouped[subject] for subject in subjects}


def _place(report: DailyReport) -> tuple[bool, bool, int, str]:
    return not report.has_rows, not report.runs, _PLACES.get(report.slug, 0), report.title


def _daily_reports(day: ReportDay, reader: User) -> list[DailyReport]:
    rows = PublishedReport.objects.filter(business_date=day.day, member=day.member).select_related("member")
    found: dict[tuple[str, int | None], DailyReport] = {}
    for run in published.with_is_new(access.visible(rows, reader), reader).order_by("-as_of", "-pk"):
        report = found.setdefault((run.slug, run.extract_number), DailyReport(run.slug, run.title, run.name))
        report.runs.append(run)
    for is_late, runs in ((True, day.late), (False, day.to_come)):
        for awaited in (each for each in runs if each.member == day.member):
            declared = awaited.report
            report = found.setdefault((declared.slug, None), DailyReport(declared.slug, declared.title, declared.name))
            if is_late:
                report.late_since = report.late_since or awaited.due_at
            else:
                report.next_at = report.next_at or awaited.due_at
    return list(found.values())
