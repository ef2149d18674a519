"""What needs a user now, and by when."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time

from django.urls import reverse

from clearing.allocation.selectors import needs as allocation
from clearing.backloading.selectors import needs as backloading
from clearing.compression.selectors import needs as compression
from clearing.continuity.selectors import needs as continuity
from clearing.cycles.selectors import needs as cycles
from clearing.defaults.selectors import needs as defaults
from clearing.events.selectors import needs as events
from clearing.margin.selectors import account_margins
from clearing.market.selectors import freshness
from clearing.offsets.selectors import needs as offsets
from clearing.porting.selectors import needs as porting
from clearing.prices.selectors import needs as prices
from clearing.registration.selectors import needs as registration
from clearing.takeup.selectors import needs as take_up
from clearing.warehouse.selectors import needs as warehouse
from collateral.selectors import needs as collateral
from portal import access, calendars, money, words
from portal.models import Job, Promotion, Upload, User
from portal.needs import MOST_OF_A_KIND, Need
from portal.people.steps import APPROVERS, open_promotion_steps
from portal.roles import INSTRUCTORS, MEMBERS, Role
from portal.web.menu import Section
from reports.selectors.readiness import check as readiness

Source = Callable[[User, datetime], Iterable[Need]]


@dataclass(frozen=True)
class Waiting:
    """How many needs an entry of the menu has."""

    section: Section
    count: int
    is_pressing: bool


def for_user(user: User, now: datetime) -> list[Need]:
    """Return all that waits for this user: what is pressing first, and then by deadline."""
    found = [need for section in SOURCES for need in _in_section(section, user, now)]
    return sorted(found, key=lambda need: (not need.is_pressing(now), need.due or datetime.max.replace(tzinfo=UTC)))


def waiting_by_section(user: User, now: datetime) -> list[Waiting]:
    """Return a count for each entry of the menu under which something waits for this user."""
    counts = []
    for section in SOURCES:
        if section != Section.TODAY and (found := _in_section(section, user, now)):
            counts.append(Waiting(section, len(found), any(need.is_pressing(now) for need in found)))
    return counts


def _in_section(section: Section, user: User, now: datetime) -> list[Need]:
    return [need for source, roles in SOURCES[section] if user.role in roles for need in source(user, now)]


def _promotions(user: User, now: datetime) -> Iterator[Need]:
    waiting = access.visible(Promotion.objects.waiting().select_related("user", "asked_by"), user)
    answerable = [each for each in waiting if open_promotion_steps(each, user)]
    for each in answerable[:MOST_OF_A_KIND]:
        yield Need("Approve", str(each), reverse("users"), button="Review", title=f"Approve a role for {each.user}")


def _uploads(user: User, now: datetime) -> Iterator[Need]:
    midnight = calendars.at(calendars.local_date(now), time.min)
    today = Upload.objects.filter(user=user, received_at__gte=midnight).order_by("-pk")
    for upload in today.filter(dry_run=True, verdict=Upload.Status.DONE).only("filename")[:MOST_OF_A_KIND]:
        text = f"{upload.filename} was previewed, and has not been submitted"
        yield Need("Confirm", text, upload.get_absolute_url(), title="Confirm an upload")
    for upload in today.filter(dry_run=False).exclude(errors=[]).only("filename", "summary")[:MOST_OF_A_KIND]:
        text = f"{upload.filename}: {upload.summary}"
        yield Need("Review", text, upload.get_absolute_url(), title="An upload had errors")


def _failed_jobs(user: User, now: datetime) -> Iterator[Need]:
    if failed := Job.objects.filter(status=Job.Status.FAILED).count():
        link = f"{reverse('jobs')}?status=failed"
        yield Need("Run again", words.count(failed, "failed job"), link, title="Work has failed", is_urgent=True)


def _troubled_accounts(user: User, now: datetime) -> Iterator[Need]:
    lines = account_margins.for_accounts(access.visible(account_margins.accounts(), user), calendars.local_date(now))
    troubled = [line for line in lines if line.funds.failure or line.funds.shortfall]
    for line in troubled[:MOST_OF_A_KIND]:
        if line.funds.failure:
            title = "An account has no margin figure"
            trouble = f"cannot be margined. {line.funds.failure}"
        else:
            title = "An account is short"
            trouble = f"is {money.show(line.funds.shortfall, line.currency)} short of its margin"
        link = reverse("account-margin", args=[line.account])
        yield Need("Review", f"{line.account} {trouble}", link, title=title, is_urgent=True)


def _market_gaps(user: User, now: datetime) -> Iterator[Need]:
    if gaps := freshness.gaps(user, calendars.local_date(now)):
        yield Need(
            "Upload",
            f"The last close of {len(gaps):,} market data series that live contracts need",
            reverse("market"),
            title="Upload market data",
        )


def _set_up(user: User, now: datetime) -> Iterator[Need]:
    """Say that the house is not ready, and give the admin the first things that it can mend itself."""
    found = readiness.for_reader(user, now)
    if found.is_ready:
        return
    yield Need("Set up", found.summary, reverse("readiness"), title="Make the house ready")
    if user.role != Role.ADMIN:
        return
    own = [each for each in found.blocking if each.remedies[0].role == user.role]
    for finding in own[:MOST_OF_A_KIND]:
        yield Need("Set up", finding.text, finding.remedies[0].link, title=finding.remedies[0].label)


# Each source of needs, with the roles that it is asked about, under the entry of the menu that counts it.
SOURCES: dict[Section, Sequence[tuple[Source, Sequence[Role]]]] = {
    Section.PORTFOLIO: [
        (registration.for_user, INSTRUCTORS),
        (_uploads, (*INSTRUCTORS, Role.SOURCE, Role.EXECUTOR, Role.OPERATIONS)),
    ],
    Section.COMPRESSION: [
        (compression.for_user, (Role.OPERATIONS,)),
        (cycles.for_user, (*INSTRUCTORS, Role.OPERATIONS)),
    ],
    Section.CLIENTS: [
        (take_up.for_user, INSTRUCTORS),
        (allocation.for_user, (*INSTRUCTORS, Role.EXECUTOR, Role.OPERATIONS, Role.RISK)),
        (porting.for_user, (*INSTRUCTORS, Role.OPERATIONS)),
    ],
    Section.MARGIN: [
        (_troubled_accounts, (*INSTRUCTORS, Role.RISK)),
        (_market_gaps, (Role.RISK,)),
    ],
    Section.COLLATERAL: [
        (collateral.instructions_waiting, (Role.AUTHORISER, Role.TREASURY)),
        (collateral.bank_work, (Role.TREASURY,)),
        (collateral.securities_at_risk, (*INSTRUCTORS, Role.RISK)),
        (collateral.corrections_waiting, (Role.TREASURY, Role.OPERATIONS)),
        (collateral.payment_failures, (Role.RISK, Role.OPERATIONS)),
        (collateral.calls_due, (*INSTRUCTORS, Role.TREASURY)),
    ],
    Section.CDS: [
        (backloading.for_user, (*INSTRUCTORS, Role.OPERATIONS)),
        (prices.for_user, (*INSTRUCTORS, Role.RISK)),
        (events.for_user, (*INSTRUCTORS, Role.OPERATIONS)),
        (warehouse.for_user, (Role.OPERATIONS,)),
        (offsets.for_user, INSTRUCTORS),
    ],
    Section.DEFAULT_FUND: [(defaults.for_user, (*MEMBERS, Role.RISK, Role.OPERATIONS))],
    Section.HOUSE: [
        (continuity.unanswered_incidents, (*INSTRUCTORS, Role.TREASURY, Role.OPERATIONS)),
        (_failed_jobs, (Role.OPERATIONS,)),
    ],
    Section.SETTINGS: [
        (collateral.tax_forms_awaited, (*INSTRUCTORS, Role.TREASURY, Role.OPERATIONS)),
        (_promotions, APPROVERS),
    ],
    # Checking readiness is too slow to do for the menu of every page, so only Today itself does.
    Section.TODAY: [(_set_up, readiness.READERS)],
}
