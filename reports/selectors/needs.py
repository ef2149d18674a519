"""What needs a user now, and by when."""

from collections.abc import Iterator
from datetime import UTC, datetime, time

from django.db.models import Count, Min, Q
from django.urls import reverse

from clearing.allocation import needs as allocation
from clearing.backloading import needs as backloading
from clearing.compression.models import Query
from clearing.continuity import needs as continuity
from clearing.cycles.models import Cycle, Part
from clearing.defaults import needs as defaults
from clearing.events.selectors import needs as events
from clearing.margin import standing
from clearing.market import freshness
from clearing.offsets import needs as offsets
from clearing.porting import needs as porting
from clearing.prices import needs as prices
from clearing.takeup import needs as take_up
from clearing.trades.models import Trade
from clearing.warehouse import needs as warehouse
from collateral import calls
from collateral.bank import services as bank
from collateral.models import Balance, Break, Correction, Details, Instruction
from collateral.pricing import Prices
from portal import access, calendars, money, words
from portal.models import Job, Promotion, Upload, User
from portal.needs import MOST_OF_A_KIND, Need
from portal.people.services import APPROVERS
from portal.roles import INSTRUCTORS, MEMBERS, Role
from reports.selectors.readiness import check as readiness


def for_user(user: User, now: datetime) -> list[Need]:
    """Return all that waits for this user, most urgent first."""
    found: list[Need] = []
    for source, roles in SOURCES:
        if user.role in roles:
            found += source(user, now)
    return sorted(found, key=lambda need: need.due or datetime.max.replace(tzinfo=UTC))


def _instructions(user: User, now: datetime) -> Iterator[Need]:
    if user.role == Role.TREASURY:
        action = "Approve"
        status = "authorised"
    else:
        action = "Authorise"
        status = "entered"
    waiting = access.visible(Instruction.objects.filter(status=status).exclude(entered_by=user), user)
    first = list(waiting.whole().order_by("value_date", "pk")[:MOST_OF_A_KIND])
    for each in first:
        yield Need(action, f"A {each.summary}", each.get_absolute_url(), each.deadline)
    more = waiting.count() - MOST_OF_A_KIND if len(first) == MOST_OF_A_KIND else 0
    if more:
        yield Need(action, words.count(more, "more instruction"), f"{reverse('instructions')}?status={status}")
    changes = access.visible(Details.objects.filter(status=status).exclude(entered_by=user), user)
    for change in changes.select_related("member"):
        yield Need(action, f"A {change.summary}", change.get_absolute_url())


def _bank(user: User, now: datetime) -> Iterator[Need]:
    if unsent := bank.unsent().count():
        yield Need("Send", f"{words.count(unsent, 'approved payment')} in no payment file yet", reverse("bank"))
    if breaks := Break.objects.filter(is_open=True).count():
        yield Need("Review", f"{words.count(breaks, 'break')} between the bank and the ledger", reverse("breaks"))


def _corrections(user: User, now: datetime) -> Iterator[Need]:
    if number := Correction.objects.filter(status=Correction.Status.ENTERED).exclude(entered_by=user).count():
        yield Need("Post", words.count(number, "manual correction"), reverse("corrections"))


def _promotions(user: User, now: datetime) -> Iterator[Need]:
    waiting = Promotion.objects.waiting().exclude(Q(user=user) | Q(asked_by=user)).select_related("user")
    for each in access.visible(waiting, user)[:MOST_OF_A_KIND]:
        yield Need("Approve", str(each), reverse("users"))


def _securities(user: User, now: datetime) -> Iterator[Need]:
    """Yield the securities that are about to stop counting, or for staff those that have no fresh price."""
    today = calendars.local_date(now)
    held = list(
        access.visible(Balance.objects.filter(amount__gt=0), user)
        .exclude(asset__issuer=None)
        .select_related("account", "asset")
    )
    prices = Prices((each.asset_id for each in held), today)
    if not user.member_id:
        if stale := sorted({each.asset_id for each in held if prices.status(each.asset_id) == "stale"}):
            yield Need(
                "Upload", f"A price for {words.listed(stale, 'and', most=3)}, held as collateral", reverse("assets")
            )
        return
    ending = [each for each in held if each.asset.warned_of and each.asset.warned_of == each.asset.counts_until]
    for each in ending[:MOST_OF_A_KIND]:
        link = f"{reverse('instruction-new')}?type=substitution&account={each.account}&asset={each.asset}"
        due = each.asset.cut_off_on(each.asset.warned_of or today)
        yield Need(
            "Substitute", f"{each.asset.name} in {each.account}, which counts until {each.asset.warned_of}", link, due
        )


def _compression_queries(user: User, now: datetime) -> Iterator[Need]:
    unanswered = Query.objects.filter(answered_at=None).select_related("run__member").order_by("pk")
    for query in unanswered[:MOST_OF_A_KIND]:
        yield Need("Answer", f"{query.run.member}'s query on {str(query.run).lower()}", query.run.get_absolute_url())


def _cycles(user: User, now: datetime) -> Iterator[Need]:
    for cycle in Cycle.objects.filter(Q(status="matched") | Q(status="open", kind="provider")):
        action = "Confirm" if cycle.kind == "member" else "Propose"
        yield Need(action, str(cycle), cycle.get_absolute_url(), cycle.compression_at)


def _parts_in_cycles(user: User, now: datetime) -> Iterator[Need]:
    waiting = Q(cycle__status="open", status="invited")
    if user.role == Role.AUTHORISER:
        waiting |= Q(cycle__status="proposed", status="submitted")
    for part in access.visible(Part.objects.filter(waiting).select_related("cycle"), user):
        cycle = part.cycle
        if part.status == "submitted":
            action = "Answer"
        elif cycle.kind == "member":
            action = "Submit"
        else:
            action = "Nominate"
        text = f"Your part in {cycle.kind} cycle {cycle.pk}"
        yield Need(action, text, cycle.get_absolute_url(), cycle.compression_at)


def _affirmations(user: User, now: datetime) -> Iterator[Need]:
    waiting = Trade.objects.filter(status=Trade.Status.WAITING, awaiting=user.member_id)
    for code, number, due in waiting.values_list("submitted_by__member__code").annotate(Count("pk"), Min("lapses_at")):
        yield Need(
            "Affirm", f"{words.count(number, 'trade')} submitted by {code}", f"{reverse('trades')}?status=waiting", due
        )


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


def _calls(user: User, now: datetime) -> Iterator[Need]:
    owed = access.visible(calls.due().filter(account__member__in_default=False), user)
    if user.role == Role.TREASURY:
        for due, number in owed.values_list("due_at").annotate(Count("pk")).order_by("due_at")[:MOST_OF_A_KIND]:
            yield Need(
                "Confirm", f"The payment of {words.count(number, 'call')}", f"{reverse('calls')}?status=due", due
            )
        return
    for call in owed.filter(amount__gt=0).select_related("account").order_by("due_at", "pk")[:MOST_OF_A_KIND]:
        link = f"{reverse('calls')}?status=due&account={call.account}"
        yield Need(
            "Pay", f"{call.get_round_display()}: {call.summary}. Quote {call.payment_reference}", link, call.due_at
        )


def _troubled_accounts(user: User, now: datetime) -> Iterator[Need]:
    lines = standing.lines(access.visible(standing.accounts(), user), calendars.local_date(now))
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
    (_instructions, (Role.AUTHORISER, Role.TREASURY)),
    (_bank, (Role.TREASURY,)),
    (_securities, (*INSTRUCTORS, Role.RISK)),
    (_affirmations, INSTRUCTORS),
    (_compression_queries, (Role.OPERATIONS,)),
    (_cycles, (Role.OPERATIONS,)),
    (_parts_in_cycles, INSTRUCTORS),
    (take_up.of, INSTRUCTORS),
    (allocation.of, (*INSTRUCTORS, Role.EXECUTOR, Role.OPERATIONS, Role.RISK)),
    (backloading.of, (*INSTRUCTORS, Role.OPERATIONS)),
    (porting.of, (*INSTRUCTORS, Role.OPERATIONS)),
    (prices.of, (*INSTRUCTORS, Role.RISK)),
    (events.for_user, (*INSTRUCTORS, Role.OPERATIONS)),
    (warehouse.of, (Role.OPERATIONS,)),
    (offsets.of, INSTRUCTORS),
    (continuity.of, (*INSTRUCTORS, Role.TREASURY, Role.OPERATIONS)),
    (_corrections, (Role.TREASURY, Role.OPERATIONS)),
    (defaults.of, (*MEMBERS, Role.RISK, Role.OPERATIONS)),
    (_uploads, (*INSTRUCTORS, Role.SOURCE, Role.EXECUTOR, Role.OPERATIONS)),
    (_failed_jobs, (Role.OPERATIONS,)),
    (_calls, (*INSTRUCTORS, Role.TREASURY)),
    (_troubled_accounts, (*INSTRUCTORS, Role.RISK)),
    (_market_gaps, (Role.RISK,)),
    (_promotions, APPROVERS),
    (_set_up, readiness.READERS),
)
