"""What needs a user now, and by when."""

from collections.abc import Iterator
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
from reports.selectors.readiness import check as readiness


def for_user(user: User, now: datetime) -> list[Need]:
    """Return all that waits for this user, most urgent first."""
    found: list[Need] = []
    for source, roles in SOURCES:
        if user.role in roles:
            found += source(user, now)
    return sorted(found, key=lambda need: need.due or datetime.max.replace(tzinfo=UTC))


def _promotions(user: User, now: datetime) -> Iterator[Need]:
    waiting = access.visible(Promotion.objects.waiting().select_related("user", "asked_by"), user)
    answerable = [each for each in waiting if open_promotion_steps(each, user)]
    for each in answerable[:MOST_OF_A_KIND]:
        yield Need("Approve", str(each), reverse("users"))


def _uploads(user: User, now: datetime) -> Iterator[Need]:
    midnight = calendars.at(calendars.local_date(now), time.min)
    today = Upload.objects.filter(user=user, received_at__gte=midnight).order_by("-pk")
    for upload in today.filter(dry_run=True, verdict=Upload.Status.DONE).only("filename")[:MOST_OF_A_KIND]:
        yield Need("Confirm", f"{upload.filename} was previewed, and has not been submitted", upload.get_absolute_url())
    for upload in today.filter(dry_run=False).exclude(errors=[]).only("filename", "summary")[:MOST_OF_A_KIND]:
        yield Need("Review", f"{upload.filename}: {upload.summary}", upload.get_absolute_url())


def _failed_jobs(user: User, now: datetime) -> Iterator[Need]:
    if failed := Job.objects.filter(status=Job.Status.FAILED).count():
        yield Need("Run again", words.count(failed, "failed job"), f"{reverse('jobs')}?status=failed")


def _troubled_accounts(user: User, now: datetime) -> Iterator[Need]:
    lines = account_margins.for_accounts(access.visible(account_margins.accounts(), user), calendars.local_date(now))
    troubled = [line for line in lines if line.funds.failure or line.funds.shortfall]
    for line in troubled[:MOST_OF_A_KIND]:
        if line.funds.failure:
            trouble = f"cannot be margined. {line.funds.failure}"
        else:
            trouble = f"is {money.show(line.funds.shortfall, line.currency)} short of its margin"
        yield Need("Review", f"{line.account} {trouble}", reverse("account-margin", args=[line.account]))


def _market_gaps(user: User, now: datetime) -> Iterator[Need]:
    if gaps := freshness.gaps(user, calendars.local_date(now)):
        yield Need(
            "Upload",
            f"The last close of {len(gaps):,} market data series that live contracts need",
            reverse("market"),
        )


def _set_up(user: User, now: datetime) -> Iterator[Need]:
    """Say that the house is not ready, and give the admin the first things that it can mend itself."""
    found = readiness.for_reader(user, now)
    if found.is_ready:
        return
    yield Need("Set up", found.summary, reverse("readiness"))
    if user.role != Role.ADMIN:
        return
    own = [each for each in found.blocking if each.remedies[0].role == user.role]
    for finding in own[:MOST_OF_A_KIND]:
        yield Need("Set up", finding.text, finding.remedies[0].link)


# Each source of needs, with the roles that it is asked about.
SOURCES = (
    (collateral.instructions_waiting, (Role.AUTHORISER, Role.TREASURY)),
    (collateral.bank_work, (Role.TREASURY,)),
    (collateral.securities_at_risk, (*INSTRUCTORS, Role.RISK)),
    (registration.for_user, INSTRUCTORS),
    (compression.for_user, (Role.OPERATIONS,)),
    (cycles.for_user, (*INSTRUCTORS, Role.OPERATIONS)),
    (take_up.for_user, INSTRUCTORS),
    (allocation.for_user, (*INSTRUCTORS, Role.EXECUTOR, Role.OPERATIONS, Role.RISK)),
    (backloading.for_user, (*INSTRUCTORS, Role.OPERATIONS)),
    (porting.for_user, (*INSTRUCTORS, Role.OPERATIONS)),
    (prices.for_user, (*INSTRUCTORS, Role.RISK)),
    (events.for_user, (*INSTRUCTORS, Role.OPERATIONS)),
    (warehouse.for_user, (Role.OPERATIONS,)),
    (offsets.for_user, INSTRUCTORS),
    (collateral.tax_forms_awaited, (*INSTRUCTORS, Role.TREASURY, Role.OPERATIONS)),
    (continuity.unanswered_incidents, (*INSTRUCTORS, Role.TREASURY, Role.OPERATIONS)),
    (collateral.corrections_waiting, (Role.TREASURY, Role.OPERATIONS)),
    (defaults.for_user, (*MEMBERS, Role.RISK, Role.OPERATIONS)),
    (_uploads, (*INSTRUCTORS, Role.SOURCE, Role.EXECUTOR, Role.OPERATIONS)),
    (_failed_jobs, (Role.OPERATIONS,)),
    (collateral.calls_due, (*INSTRUCTORS, Role.TREASURY)),
    (_troubled_accounts, (*INSTRUCTORS, Role.RISK)),
    (_market_gaps, (Role.RISK,)),
    (_promotions, APPROVERS),
    (_set_up, readiness.READERS),
)
