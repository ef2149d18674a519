"""Published reports: which are new to a reader, and who may have which one corrected."""

from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from portal.models import User
from portal.roles import Role
from portal.workflows import Step
from reports.catalogue import CATALOGUE
from reports.catalogue.trades import COMPRESSION_RESULTS
from reports.models import PublishedReport, Reading

MOST_RUNS = 20
# A report has no status. `why_not_corrected` holds the conditions that stand in for one.
STEPS: dict[str, Step] = {
    "correct": Step(
        "Publish a new version",
        [Role.OPERATIONS],
        (),
        "btn-outline-danger",
        reason_prompt="Reason for a correction, which its readers are told",
    ),
}


def with_is_new(rows: QuerySet[PublishedReport], user: Any) -> QuerySet[PublishedReport]:
    """Annotate each report with `is_new`, which is true until this user has previewed or fetched it."""
    return rows.annotate(is_new=~Exists(Reading.objects.filter(report=OuterRef("pk"), user=user.pk)))


def runs_of_its_day(report: PublishedReport) -> list[PublishedReport]:
    """Return the latest runs of this report for the same member and business date, newest first."""
    runs = PublishedReport.objects.filter(
        member=report.member_id,
        business_date=report.business_date,
        slug=report.slug,
        extract_number=report.extract_number,
    )
    return list(runs.order_by("-as_of", "-pk")[:MOST_RUNS])


def why_not_corrected(report: PublishedReport) -> str:
    """Return why a report cannot be corrected, or an empty string if it can."""
    declared = CATALOGUE.get(report.slug)
    same = PublishedReport.objects.filter(member=report.member_id, slug=report.slug)
    if declared is None or declared is COMPRESSION_RESULTS:
        return "Only a report that the books can give again is corrected. Run an extract again instead."
    if newer := same.filter(corrects=report).first():
        return f"Version {newer.version} has taken its place. Correct that one."
    if not declared.looks_back and same.filter(pk__gt=report.pk).exists():
        return "This report shows things as they stand, so only the latest can be corrected."
    return ""


def open_steps(report: PublishedReport, user: User) -> list[str]:
    """Return the verb of each step that this user can take on the report."""
    return [verb for verb, step in STEPS.items() if user.role in step.roles and not why_not_corrected(report)]
