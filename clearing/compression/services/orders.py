"""Ad hoc compression: an order is checked when it arrives, and tried once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from decimal import Decimal

from django.db import transaction

from clearing.compression.files.orders import OrderRow
from clearing.compression.models import Group, Run
from clearing.compression.rules import blending, netting, planning
from clearing.compression.rules.failures import Cause, Failure
from clearing.compression.rules.netting import Step
from clearing.compression.rules.schedule import Window
from clearing.compression.selectors import compressible, holdings
from clearing.compression.selectors.orders import usual_window, window_at
from clearing.compression.selectors.steps import REQUESTERS, STEPS
from clearing.compression.services import runs
from clearing.compression.services.runs import Work
from clearing.margin.services.checks import Check
from clearing.trades.models import Contract
from clearing.trades.selectors import holds
from portal import access, audit, calendars, words
from portal.calendars import HouseCalendar
from portal.errors import Conflict
from portal.models import Account, Service, SpecialDay, Upload, User


@dataclass
class GroupRequest:
    """One group of an order, and what came of it."""

    name: str
    rows: list[OrderRow]
    contracts: list[Contract] = field(default_factory=list)
    refusal: str = ""
    fault_row: int = 0
    fault_column: str = "group"
    run: Run | None = None
    group: Group | None = None
    step: Step | None = None

    @property
    def blends(self) -> bool:
        """Return whether any row of the group asks for a blend."""
        return any(row.method == "blend" for row in self.rows)

    def refuse(self, reason: str, row: OrderRow | None = None, column: str = "group") -> None:
        """Note why the group is refused, and the cell at fault. The first reason stands, and "" is no reason."""
        if reason and not self.refusal:
            self.refusal = reason
            self.fault_row = (row or self.rows[0]).row
            self.fault_column = column


@transaction.atomic
def submit(rows: Sequence[OrderRow], *, actor: User, now: datetime, upload: Upload | None = None) -> list[GroupRequest]:
    """Take an order, and return what came of each group. It makes a run for each member, service and method."""
    access.require(actor, REQUESTERS, "order compression")
    numbers = {Contract.number_in(row.contract_id) for row in rows}
    named = access.visible(Contract.objects.filter(pk__any=numbers), actor)
    if upload and upload.member_id:
        named = named.filter(account__member=upload.member_id)
    check = Check(Account.objects.filter(pk__in=named.values("account")), now)
    requests = _group_rows(rows, {contract.pk: contract for contract in named.for_display()})

    calendar = SpecialDay.calendar()
    services = Service.objects.in_bulk()
    by_run = defaultdict(list)
    for request in requests:
        if request.contracts:
            account = request.contracts[0].account
            by_run[account.member_id, account.service_id, request.blends].append(request)
    for (member_id, service_id, blends), own_requests in by_run.items():
        run = Run(
            member_id=member_id,
            service=services[service_id],
            kind=Run.Kind.AD_HOC,
            upload=upload,
            requested_by=actor,
            blends=blends,
        )
        _open_run(run, own_requests, check, calendar, now)
    return requests


def order_pair(contracts: Sequence[Contract], *, now: datetime) -> Run | Failure:
    """Order the netting of one group for another workflow.

    Where an order would be refused, it records nothing and returns the failure, since the workflow will try again.
    """
    account = contracts[0].account
    calendar = SpecialDay.calendar()
    window = window_at(account.service, now)
    check = Check([account], now)
    runs_at = window.runs_at(now, calendar)
    if runs_at is None:
        opening = words.moment(window.next_opening(now, calendar), window.zone)
        return Failure(Cause.OUTSIDE_WINDOW, f"{account.service} compresses from {opening}.")
    under_lock = holdings.contracts_by_number(each.pk for each in contracts)
    rows = [OrderRow(0, "Reversal", each.contract_id) for each in contracts]
    (request,) = _group_rows(rows, under_lock)
    day = calendars.local_date(runs_at, window.zone)
    planned = _plan_group(request.contracts, day, holds.reasons_by_contract([account]), blends=False)
    if request.refusal:
        return Failure(Cause.ALREADY_ORDERED, request.refusal)
    if isinstance(planned, Failure):
        return planned
    run = Run(member_id=account.member_id, service=account.service, kind=Run.Kind.AD_HOC)
    _open_run(run, [request], check, calendar, now)
    return run


@transaction.atomic
def run_due(*, member_id: int, service: str, day: date, now: datetime) -> None:
    """Run the member's orders that waited for the day's cut-off, and any whose own day has since been closed."""
    scheduled = Run.objects.filter(member=member_id, service=service, status=Run.Status.SCHEDULED)
    # By day rather than by minute, so that an admin's moving the cut-off strands no order.
    end_of_day = calendars.at(day + calendars.ONE_DAY, time.min, Service.objects.get(pk=service).compression_zone)
    due = list(scheduled.filter(runs_at__lt=end_of_day).select_for_update(no_key=True).order_by("pk"))
    if not due:
        return
    check = Check(Account.objects.filter(pk__in=Group.objects.filter(run__in=due).values("account")), now)
    for run in due:
        if run.blends:
            calendar = SpecialDay.calendar()
            # A blend whose Wednesday has since been closed waits for the next.
            if not blending.is_blending_day(day, calendar):
                run.runs_at = usual_window(run.service).blends_at(now, calendar)
                run.save()
                continue
        runs.execute(run, _plan_again(run, day), check, now)


@transaction.atomic
def cancel(*, run_id: int, actor: User, now: datetime) -> Run:
    """Cancel an order that waits for its cut-off, which frees its contracts."""
    step = STEPS["cancel"]
    run = access.lock(Run.objects.all(), actor, pk=run_id)
    access.require(actor, step.roles, "cancel a compression order")
    if run.status not in step.statuses:
        raise Conflict("wrong_status", f"{run} is {run.status}. Only one that waits for its cut-off can be cancelled.")
    run.status = Run.Status.CANCELLED
    run.save()
    waiting = run.groups.filter(status=Group.Status.SCHEDULED)
    waiting.update(status=Group.Status.REFUSED, reason="The order was cancelled.")
    summary = f"Cancelled compression run {run.pk}"
    audit.record("compression.cancelled", run, summary, actor=actor, members=[run.member_id], at=now)
    return run


def _group_rows(rows: Sequence[OrderRow], contracts: dict[int, Contract]) -> list[GroupRequest]:
    """Return the rows in their groups, refusing a group that names a contract which is unknown or already taken."""
    waiting = compressible.waiting_contracts({each.account for each in contracts.values()})
    taken = {
        number: f"waits in compression run {run_id} already. Cancel that run first"
        for number, run_id in waiting.items()
    }
    requests: dict[str, GroupRequest] = {}
    for row in rows:
        request = requests.setdefault(row.group.casefold(), GroupRequest(row.group, []))
        request.rows.append(row)
        contract = contracts.get(Contract.number_in(row.contract_id))
        if contract is None:
            request.refuse(f"You have no contract {words.quoted(row.contract_id)}.", row, "contract_id")
            continue
        if contract.pk in taken:
            request.refuse(f"{contract} {taken[contract.pk]}.", row, "contract_id")
        taken.setdefault(contract.pk, f"is named on row {row.row} too")
        # Operations sees every member's contracts, and one member's run must never list another's.
        if request.contracts and contract.account.member_id != request.contracts[0].account.member_id:
            request.refuse("Its contracts belong to different members.", row, "contract_id")
        else:
            request.contracts.append(contract)
    return list(requests.values())


def _open_run(run: Run, requests: list[GroupRequest], check: Check, calendar: HouseCalendar, now: datetime) -> None:
    """Check each group, and then carry out the run at once or schedule it. Outside the window, save nothing."""
    window = window_at(run.service, now)
    if window.opens and hasattr(run.upload, "mailed_order"):
        # An order that came by e-mail was in time when it came, however late operations has entered it.
        window = replace(window, cut_off=time.max)
    runs_at = window.blends_at(now, calendar) if run.blends else window.runs_at(now, calendar)
    if runs_at is None:
        reason = _outside_window(run.service, window, calendar, now)
        for request in requests:
            request.refusal = ""  # This reason replaces any other.
            request.refuse(reason)
        return

    run.runs_at = runs_at
    run.save()
    day = calendars.local_date(runs_at, window.zone)
    held = holds.reasons_by_contract({each.contracts[0].account for each in requests})
    work: Work = []
    for request in requests:
        _check_request(request, day, held)
        numbers = list(dict.fromkeys(contract.pk for contract in request.contracts))
        group = Group(run=run, name=request.name, account=request.contracts[0].account, contract_numbers=numbers)
        request.run = run
        request.group = group
        if request.refusal:
            group.refuse(request.refusal)
        work.append((group, None if request.refusal else request.step))

    groups = [group for group, _ in work]
    if runs_at == now or all(request.refusal for request in requests):
        runs.execute(run, work, check, now)
        # The proof may have refused more of them.
        for group, request in zip(groups, requests, strict=True):
            request.refuse(group.reason)
    else:
        Group.objects.bulk_create(groups, batch_size=2000)
        text = (
            f"Ordered {run.service} compression of {words.count(len(groups), 'group')}, "
            f"as run {run.pk}, for {words.moment(runs_at, window.zone)}."
        )
        audit.record("compression.ordered", run, text, actor=run.requested_by, members=[run.member_id], at=now)


def _outside_window(service: Service, window: Window, calendar: HouseCalendar, now: datetime) -> str:
    extension = ""
    if window.extended_until:
        extension = f", and today until {words.moment(window.extended_until, window.zone)}"
    return (
        f"{service} takes compression orders from {window.opens:%H:%M} to {window.cut_off:%H:%M} on a "
        f"Clearing Day{extension}. "
        f"This one came outside that window, at {words.moment(now, window.zone)}, and has no effect. "
        f"Send it again from {words.moment(window.next_opening(now, calendar), window.zone)}."
    )


def _check_request(request: GroupRequest, day: date, held: Mapping[int, str]) -> None:
    """Give the request its step. Refuse it if it has none, or if a row states another result."""
    planned = _plan_group(request.contracts, day, held, blends=request.blends)
    if isinstance(planned, Failure):
        request.refuse(planned.message)
        return
    request.step = planned
    first = request.contracts[0]
    position = sum((each.position for each in request.contracts), Decimal(0))
    directions = first.terms.value.directions
    for row in request.rows:
        misstatement = netting.misstatement(
            position, directions, first.currency, direction=row.result_direction, notional=row.result_notional
        )
        is_notional_right = row.result_notional in (None, abs(position))
        request.refuse(misstatement, row, "result_direction" if is_notional_right else "result_notional")


def _plan_again(run: Run, day: date) -> Work:
    """Return the work of a scheduled run. Its contracts may have ended, or come to be held, since it was ordered."""
    groups = list(run.groups.select_related("account").order_by("pk"))
    by_number = holdings.contracts_by_number(number for group in groups for number in group.contract_numbers)
    held = holds.reasons_by_contract({group.account for group in groups})
    work: Work = []
    for group in groups:
        if group.status == Group.Status.REFUSED:
            work.append((group, None))
            continue
        contracts = [by_number[number] for number in group.contract_numbers]
        planned = _plan_group(contracts, day, held, blends=run.blends)
        if isinstance(planned, Failure):
            group.refuse(planned.message)
            work.append((group, None))
        else:
            work.append((group, planned))
    return work


def _plan_group(contracts: Sequence[Contract], day: date, held: Mapping[int, str], *, blends: bool) -> Step | Failure:
    """Return the step that compresses these contracts together on the day, or why they are left alone."""
    account = contracts[0].account
    if blends and (reason := compressible.why_not_blended(account)):
        return Failure(Cause.BLENDING_NOT_OFFERED, reason)
    if reason := compressible.why_not_compressible(account):
        return Failure(Cause.ACCOUNT_NOT_COMPRESSIBLE, reason)
    for contract in contracts:
        if contract.pk in held:
            return Failure(Cause.HELD, f"{contract} {held[contract.pk]}.")
    group = [holdings.from_contract(contract) for contract in contracts]
    if reason := netting.objection(group, day, any_rate=blends):
        return Failure(Cause.DOES_NOT_NET, reason)
    if not blends:
        return netting.netted(group)
    return blending.blended(group) or Failure(Cause.NO_GAIN, planning.NO_GAIN)
