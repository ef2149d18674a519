"""Ad hoc compression: an order is checked when it arrives, and tried once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from decimal import Decimal

from django.db import transaction

from clearing.compression import netting, planning, rules
from clearing.compression.elections import REQUESTERS, why_not_blended, why_not_compressible
from clearing.compression.files import OrderRow
from clearing.compression.models import Group, Run, waiting_contracts
from clearing.compression.planning import Step
from clearing.compression.rules import Window
from clearing.margin.checks import Check
from clearing.trades.models import Contract
from clearing.trades.selectors import holds
from portal import access, audit, calendars, words
from portal.calendars import HouseCalendar
from portal.errors import Conflict
from portal.models import Account, Extension, Service, SpecialDay, Upload, User


@dataclass
class Request:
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
        return any(row.method == "blend" for row in self.rows)

    def refuse(self, reason: str, row: OrderRow | None = None, column: str = "group") -> None:
        if reason and not self.refusal:
            self.refusal, self.fault_row, self.fault_column = reason, (row or self.rows[0]).row, column


def window_of(service: Service) -> Window:
    return Window(service.compression_opens, service.compression_cut_off, service.compression_zone)


def window_at(service: Service, now: datetime) -> Window:
    """Return the service's window with today's extension, which only CDS can have."""
    extended_until = Extension.today(Extension.What.COMPRESSION, now) if service.code == "CDS" else None
    return replace(window_of(service), extended_until=extended_until)


@transaction.atomic
def submit(rows: Sequence[OrderRow], *, actor: User, now: datetime, upload: Upload | None = None) -> list[Request]:
    access.require(actor, REQUESTERS, "order compression")
    numbers = {Contract.number_in(row.contract_id) for row in rows}
    named = access.visible(Contract.objects.filter(pk__any=numbers), actor)
    named = named.filter(account__member=upload.member_id) if upload and upload.member_id else named
    check = Check(Account.objects.filter(pk__in=named.values("account")), now)
    contracts = {contract.pk: contract for contract in named.for_display()}
    requests = _requests(rows, contracts)

    calendar = SpecialDay.calendar()
    services = Service.objects.in_bulk()
    by_run = defaultdict(list)
    for request in requests:
        if request.contracts:
            by_run[
                request.contracts[0].account.member_id, request.contracts[0].account.service_id, request.blends
            ].append(request)
    for (member_id, service, blends), own in by_run.items():
        run = Run(
            member_id=member_id,
            service=services[service],
            kind=Run.Kind.AD_HOC,
            upload=upload,
            requested_by=actor,
            blends=blends,
        )
        _open(run, own, check, calendar, now)
    return requests


def order_pair(contracts: Sequence[Contract], *, now: datetime) -> Run | str:
    """Order one group for a workflow, which will try again. So it gives the reason where an order would be refused."""
    account = contracts[0].account
    calendar = SpecialDay.calendar()
    window = window_at(account.service, now)
    check = Check([account], now)
    if (runs_at := window.runs_at(now, calendar)) is None:
        return f"{account.service} compresses from {words.moment(window.next_opening(now, calendar), window.zone)}."
    fresh = netting.load(each.pk for each in contracts)
    rows = [OrderRow(0, "Reversal", each.contract_id) for each in contracts]
    (request,) = _requests(rows, fresh)
    step = _step(
        request.contracts, False, calendars.local_date(runs_at, window.zone), holds.reasons_by_contract([account])
    )
    if request.refusal or isinstance(step, str):
        return request.refusal or str(step)
    run = Run(member_id=account.member_id, service=account.service, kind=Run.Kind.AD_HOC)
    _open(run, [request], check, calendar, now)
    return run


def _requests(rows: Sequence[OrderRow], contracts: dict[int, Contract]) -> list[Request]:
    taken = {
        number: f"waits in compression run {run_id} already. Cancel that run first"
        for number, run_id in waiting_contracts({each.account for each in contracts.values()}).items()
    }
    requests: dict[str, Request] = {}
    for row in rows:
        request = requests.setdefault(row.group.casefold(), Request(row.group, []))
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


def _open(run: Run, requests: list[Request], check: Check, calendar: HouseCalendar, now: datetime) -> None:
    window = window_at(run.service, now)
    if window.opens and hasattr(run.upload, "mailed_order"):
        # An order that came by e-mail was in time when it came, however late operations has entered it.
        window = replace(window, cut_off=time.max)
    runs_at = window.blends_at(now, calendar) if run.blends else window.runs_at(now, calendar)
    if runs_at is None:
        extension = (
            f", and today until {words.moment(window.extended_until, window.zone)}" if window.extended_until else ""
        )
        reason = (
            f"{run.service} takes compression orders from {window.opens:%H:%M} to {window.cut_off:%H:%M} on a "
            f"Clearing Day{extension}. "
            f"This one came outside that window, at {words.moment(now, window.zone)}, and has no effect. "
            f"Send it again from {words.moment(window.next_opening(now, calendar), window.zone)}."
        )
        for request in requests:
            request.refusal = ""
            request.refuse(reason)
        return
    day = calendars.local_date(runs_at, window.zone)
    run.runs_at = runs_at
    run.save()
    groups = []
    held = holds.reasons_by_contract({each.contracts[0].account for each in requests})
    for request in requests:
        _check(request, day, held)
        request.run = run
        numbers = list(dict.fromkeys(contract.pk for contract in request.contracts))
        request.group = Group(
            run=run, name=request.name, account=request.contracts[0].account, contract_numbers=numbers
        )
        groups.append(request.group)
        if request.refusal:
            request.group.refuse(request.refusal)
    if runs_at == now or all(request.refusal for request in requests):
        netting.execute(
            run,
            [(group, None if each.refusal else each.step) for group, each in zip(groups, requests, strict=True)],
            check,
            now,
        )
        for group, request in zip(groups, requests, strict=True):
            request.refuse(group.reason)
    else:
        Group.objects.bulk_create(groups, batch_size=2000)
        text = (
            f"Ordered {run.service} compression of {words.count(len(groups), 'group')}, "
            f"for {words.moment(runs_at, window.zone)}."
        )
        audit.record("compression.ordered", run, text, actor=run.requested_by, members=[run.member_id], at=now)


def _step(contracts: Sequence[Contract], blends: bool, day: date, held: Mapping[int, str]) -> Step | str:
    """What a group comes to, or why it is left alone."""
    holdings = [netting.holding(contract) for contract in contracts]
    account = contracts[0].account
    if (
        reason := (blends and why_not_blended(account))
        or why_not_compressible(account)
        or next((f"{each} {held[each.pk]}." for each in contracts if each.pk in held), "")
        or rules.objection(holdings, day, any_rate=blends)
    ):
        return reason
    return (planning.blended(holdings) or planning.NO_GAIN) if blends else planning.netted(holdings)


def _check(request: Request, day: date, held: Mapping[int, str]) -> None:
    first = request.contracts[0]
    step = _step(request.contracts, request.blends, day, held)
    if isinstance(step, str):
        request.refuse(step)
        return
    request.step = step
    position = sum((each.position for each in request.contracts), Decimal(0))
    directions = first.terms.value.directions
    for row in request.rows:
        wrong = rules.misstatement(
            position, directions, first.currency, direction=row.result_direction, notional=row.result_notional
        )
        request.refuse(
            wrong, row, "result_direction" if row.result_notional in (None, abs(position)) else "result_notional"
        )


@transaction.atomic
def run_due(*, member_id: int, service: str, day: date, now: datetime) -> None:
    """At the cut-off, run what waited for it. That includes orders whose day has since been closed."""
    due = Run.objects.filter(member=member_id, service=service, status=Run.Status.SCHEDULED)
    runs = list(due.filter(runs_at__lt=_end_of(day, service)).select_for_update(no_key=True).order_by("pk"))
    if not runs:
        return
    check = Check(Account.objects.filter(pk__in=Group.objects.filter(run__in=runs).values("account")), now)
    for run in runs:
        # One whose Wednesday has since been closed waits for the next.
        if run.blends and not rules.runs_on("weekly", day, calendar := SpecialDay.calendar()):
            run.runs_at = window_of(run.service).blends_at(now, calendar)
            run.save()
            continue
        groups = list(run.groups.select_related("account").order_by("pk"))
        contracts = netting.load(number for group in groups for number in group.contract_numbers)
        work = []
        held = holds.reasons_by_contract({group.account for group in groups})
        for group in groups:
            step = group.reason or _step(
                [contracts[number] for number in group.contract_numbers], run.blends, day, held
            )
            if isinstance(step, str):
                group.refuse(step)
            work.append((group, None if isinstance(step, str) else step))
        netting.execute(run, work, check, now)


def _end_of(day: date, service: str) -> datetime:
    """By day rather than by minute, so that an admin's moving the cut-off strands no order."""
    return calendars.at(day + calendars.ONE_DAY, datetime.min.time(), Service.objects.get(pk=service).compression_zone)


@transaction.atomic
def cancel(*, run_id: int, actor: User, now: datetime) -> Run:
    run = access.lock(Run.objects.all(), actor, pk=run_id)
    access.require(actor, REQUESTERS, "cancel a compression order")
    if run.status != Run.Status.SCHEDULED:
        raise Conflict("wrong_status", f"{run} is {run.status}. Only one that waits for its cut-off can be cancelled.")
    run.status = Run.Status.CANCELLED
    run.save()
    run.groups.filter(status=Group.Status.SCHEDULED).update(
        status=Group.Status.REFUSED, reason="The order was cancelled."
    )
    audit.record(
        "compression.cancelled",
        run,
        f"Cancelled compression run {run.pk}",
        actor=actor,
        members=[run.member_id],
        at=now,
    )
    return run
