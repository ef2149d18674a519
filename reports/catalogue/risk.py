"""Margin, the positions behind it, and what is cleared."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from django.db.models import Count, Q, QuerySet, Sum

from clearing.backloading.models import Cycle, Item
from clearing.margin.models import Adjustment, Figure, Run, Settlement
from clearing.margin.rules.measures import COMPONENTS
from clearing.margin.selectors import holdings, projections
from clearing.margin.selectors.account_margins import AccountMargin
from clearing.products.models import EligibleProduct, Reference, Terms
from clearing.trades.models import Contract, Event, Trade
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding, paid_in
from portal import calendars, timetable
from portal.models import Account
from reports.catalogue.declarations import Occasion, Report, Row, at
from reports.selectors.contract_values import ContractValues

CALLS = {each: name for name, (_, each) in timetable.CALLS.items()}
TIMES = tuple(sorted([*at(*(f"{hour:02d}:00" for hour in range(9, 20)), "19:45"), *CALLS]))
FIGURE_COLUMNS = ("account", "currency", *COMPONENTS, "requirement", "balance", "excess", "uncovered_risk", "failure")
TERMS_COLUMNS = ("compression_id", "product", "underlying", "currency", "maturity_date")
VARIATION_COLUMNS = ("account", "currency", "line", "id", "previous_value", "value", "variation_margin", "call")
STILL_LISTED = 60  # Clearing Days.


def figure_row(figure: Figure) -> dict[str, Any]:
    """Return a margin figure's cells, under `FIGURE_COLUMNS`."""
    names = ("currency", "requirement", "balance", "excess", "uncovered_risk", "failure")
    return figure.amounts | {name: getattr(figure, name) for name in names} | {"account": figure.account.code}


def _requirement_with(line: AccountMargin, added: Sequence[Holding], occasion: Occasion) -> Decimal | None:
    """Return an account's requirement with these holdings added, or None if that cannot be worked out."""
    if not added:
        return line.requirement
    with suppress(Unpriceable):
        return projections.requirement_with(line.account, added, occasion.run) if occasion.run else None
    return None


def _call_at(occasion: Occasion) -> str:
    """Return the name of the call that is made at the occasion's moment, or an empty string."""
    for call_time, name in CALLS.items():
        if calendars.at(occasion.day, call_time) == occasion.now:
            is_held = name == "morning" or occasion.calendar.has_intraday_calls(occasion.day)
            return name if is_held else ""
    return ""


def margin_results(*, of_clients: bool) -> Callable[[Occasion], Iterator[Row]]:
    """Return a source of rows with the margin of each client account, or else of each house account."""

    def rows(occasion: Occasion) -> Iterator[Row]:
        call = _call_at(occasion)
        coming = defaultdict(list)
        for trade, account, sign in _pre_registered(occasion):
            if trade.status == Trade.Status.WAITING:
                coming[account.pk].append(holdings.for_deal(trade).times(sign))
        for line in occasion.account_margins:
            added = coming[line.account.pk]
            if not (line.figure or added) or line.account.is_clients != of_clients:
                continue
            if line.figure:
                figures = figure_row(line.figure)
            else:
                figures = {"account": line.account.code, "currency": line.currency, "requirement": line.requirement}
            yield figures | {
                "member_id": line.account.member_id,
                "balance": line.funds.balance,
                "excess": line.excess,
                "threshold": line.funds.threshold,
                "used_for_call": call or "no",
                "pre_registered": len(added),
                "requirement_with_pre_registered": _requirement_with(line, added, occasion),
                "estimates": " ".join(line.estimates),
            }

    return rows


def _described(terms: Terms) -> dict[str, Any]:
    return {name: getattr(terms, name) for name in TERMS_COLUMNS}


def _pre_registered(occasion: Occasion) -> Iterator[tuple[Trade, Account, int]]:
    """Yield each side of each trade that was pre-registered at the occasion's moment, whatever became of it since."""
    now = occasion.now
    status = Cycle.Status
    reached = Cycle.objects.filter(Q(status=status.PRE_REGISTERED) | Q(status=status.DONE, ended_at__gt=now))
    cycles = [each for each in reached if each.schedule(occasion.calendar).pre_register_at <= now]
    items = Item.objects.filter(cycle__in=cycles).values("trade")
    undecided = Q(status="waiting") | Q(decided_at__gt=now)
    for trade in Trade.objects.for_display().filter(undecided, pk__in=items).order_by("pk"):
        for account, sign in ((trade.account, 1), (trade.counterparty_account, -1)):
            if account and account.member_id in occasion.members:
                yield trade, account, sign


def portfolio(occasion: Occasion) -> Iterator[Row]:
    """Yield each account's net position by netting key, and then what is pre-registered."""
    accounts = {each.pk: each for each in occasion.accounts}
    live = Contract.objects.live()
    nets = live.filter(account__in=accounts).values_list("account", "terms").annotate(Sum("position"), Count("pk"))
    found = [
        (accounts[pk], terms_id, "open", net, count) for pk, terms_id, net, count in nets.order_by("account", "terms")
    ]
    found += [
        (account, trade.terms_id, "pre-registered", sign * trade.position, 1)
        for trade, account, sign in _pre_registered(occasion)
        if trade.status == Trade.Status.WAITING
    ]
    described = {
        each.pk: _described(each) for each in Terms.objects.filter(pk__any={row[1] for row in found}).defer("columns")
    }
    for account, terms_id, status, net, count in found:
        yield described[terms_id] | {
            "member_id": account.member_id,
            "account": account.code,
            "status": status,
            "position": net,
            "contracts": count,
        }


def _paid_between(before: Run, today: Run) -> tuple[set[int], set[int]]:
    """Return the new contracts whose value was paid for between two mornings, and those that handed theirs on."""
    mark = before.event_mark
    adjusted = Adjustment.objects.filter(day=before.day)
    backloaders = adjusted.filter(cause=Adjustment.Cause.BACKLOADING).values("account")
    carriers = adjusted.filter(cause=Adjustment.Cause.TRANSFER).values("account")
    between = Event.objects.filter(pk__gt=mark, pk__lte=today.event_mark)
    backloaded = Contract.objects.filter(
        created_by__in=between.filter(kind=Event.Kind.NOVATION), trade__is_backloaded=True, account__in=backloaders
    )
    moves = Contract.objects.filter(
        ended_by__in=between.filter(kind=Event.Kind.TRANSFER),
        account__in=carriers,
        ended_by__created__account__in=carriers,
    )
    paid = set(backloaded.values_list("pk", flat=True))
    handed_on = set()
    paths = ("pk", "created_by", "ended_by__created", "account__member__is_house")
    for pk, created_by, heir, is_auctioned in moves.order_by("ended_by").values_list(*paths):
        # An auction hands over even that day's hedges at the morning's prices.
        if created_by <= mark or pk in paid or is_auctioned:
            handed_on.add(pk)
            paid.add(heir)
    return paid, handed_on


def variation_margin(occasion: Occasion) -> Iterator[Row]:
    """Yield each contract's change in value between the last two mornings' runs.

    A contract that has ended gives back what it was worth, unless that went with it to another account.
    """
    mornings = Run.objects.order_by("day", "pk").distinct("day")
    today = mornings.filter(day=occasion.day).first()
    if today is None:
        return
    before = Run.objects.filter(day__lt=today.day).order_by("-day", "pk").first()
    now = ContractValues(today)
    then = ContractValues(before)
    mark = before.event_mark if before else 0
    paid_since, handed_on = _paid_between(before, today) if before else (set(), set())
    held = holdings.live_at(today.event_mark) | holdings.live_at(mark) | Contract.objects.filter(pk__any=paid_since)
    paid = Settlement.objects.filter(account__member__in=occasion.members, run=today)
    paid = paid.order_by("account__code", "currency")
    # By account and currency, the variation margin that no contract's row has yet explained.
    unexplained = defaultdict[tuple[str, str], Decimal](Decimal)
    for code, currency, amount in paid.values_list("account__code", "currency", "variation_margin"):
        unexplained[code, currency] = amount
    estimates = {
        (code, ccy): " ".join(notes) for code, ccy, notes in paid.values_list("account__code", "currency", "estimates")
    }
    settled = (
        (Contract.objects.for_display() & held)
        .filter(account__in=paid.values("account"))
        .order_by("account__code", "pk")
    )
    for each in settled.iterator(chunk_size=2000):
        if each.pk in handed_on:
            continue
        was_paid = each.created_by_id <= mark or each.pk in paid_since
        is_live = each.ended_by_id is None or each.ended_by_id > today.event_mark
        previous_value = (then.value(each) if was_paid else None) or Decimal(0)
        value = (now.value(each) if is_live else None) or Decimal(0)
        key = (each.account.code, paid_in(each.terms.value))
        unexplained[key] -= value - previous_value
        row = _variation(key, "contract", each.contract_id, previous_value, value)
        yield row | {"estimates": estimates.get(key, "")}
    # An account's variation margin is rounded once, and not all that follows a transfer belongs to one contract.
    for key, amount in unexplained.items():
        if amount:
            yield _variation(key, "transfers and rounding", "", None, None) | {"variation_margin": amount}
    for trade, account, sign in _pre_registered(occasion):
        row = _variation(
            (account.code, trade.currency), "pre-registered", trade.reference, Decimal(0), now.value(trade, sign)
        )
        yield row | {"call": "first"}


def _variation(
    key: tuple[str, str], line: str, name: str, before: Decimal | None, value: Decimal | None
) -> dict[str, Any]:
    change = None if value is None or before is None else value - before
    return dict(zip(VARIATION_COLUMNS, (*key, line, name, before, value, change, "morning"), strict=True))


def products(occasion: Occasion) -> Iterator[Row]:
    """Yield what is eligible, and the CDS that have lately ceased to be."""
    for each in EligibleProduct.objects.all():
        yield {"service": each.service_id, "name": each.code, "status": "eligible", "longest_years": each.longest_years}
    earliest = occasion.day
    for _ in range(STILL_LISTED):
        earliest = occasion.calendar.previous_clearing_day(earliest)
    listed: QuerySet[Reference] = Reference.objects.exclude(Q(eligible_until__lt=earliest) | Q(closed_on__lt=earliest))
    for name in listed.exclude(eligible_from__gt=occasion.day):
        why = name.listed.why_closed(occasion.day)
        stated = {
            column: getattr(name, column)
            for column in ("name", "series", "obligation", "eligible_from", "eligible_until")
        }
        yield stated | {
            "service": "CDS",
            "status": "ceased" if why else "eligible",
            "coupons_bp": name.coupons,
            "reason": why,
        }


def open_interest(occasion: Occasion) -> Iterator[Row]:
    """Yield, for each set of terms, the sum of the net positions of the members that are net buyers."""
    nets = (
        Contract.objects.live().values_list("terms", "account__member").annotate(net=Sum("position")).filter(net__gt=0)
    )
    totals = defaultdict[int, Decimal](Decimal)
    for terms_id, _, net in nets:
        totals[terms_id] += net
    for terms in Terms.objects.filter(pk__any=list(totals)).order_by("product", "underlying", "maturity_date", "pk"):
        yield _described(terms) | {"rate_pct": terms.columns.get("rate_pct"), "open_interest": totals[terms.pk]}


REPORTS = (
    *(
        Report(
            f"margin-{side.lower()}",
            f"Margin Requirements Results File: Margin Result {side} File",
            f"Each {side.lower()} account's components, requirement and excess, and the call that used them, "
            "if one did.",
            (
                *FIGURE_COLUMNS,
                "threshold",
                "used_for_call",
                "pre_registered",
                "requirement_with_pre_registered",
                "estimates",
            ),
            margin_results(of_clients=side == "Client"),
            TIMES,
            title=f"Margin on {side.lower()} accounts",
        )
        for side in ("House", "Client")
    ),
    Report(
        "portfolio",
        "Portfolio File",
        "Each account's net position by netting key, and what is pre-registered. Positive is bought, or pays fixed.",
        ("account", "status", *TERMS_COLUMNS, "position", "contracts"),
        portfolio,
        TIMES,
        title="Net positions",
    ),
    Report(
        "variation-margin",
        "Variation Margin Report",
        "Each contract's change in value, which you receive if it is positive. An account's lines sum to its posting.",
        (*VARIATION_COLUMNS, "estimates"),
        variation_margin,
        (timetable.MARGIN_RUN,),
        is_large=True,
        looks_back=True,
        title="Variation margin by contract",
    ),
    Report(
        "products",
        "Product File",
        f"What is eligible, and the CDS that have ceased to be within {STILL_LISTED} Clearing Days.",
        (
            "service",
            "name",
            "status",
            "longest_years",
            "series",
            "coupons_bp",
            "obligation",
            "eligible_from",
            "eligible_until",
            "reason",
        ),
        products,
        at("20:30"),
        title="Eligible products",
    ),
    Report(
        "open-interest",
        "Open Interest Report",
        "For each netting key, the sum of the net notionals of the members that are net buyers. All get the same.",
        (*TERMS_COLUMNS, "rate_pct", "open_interest"),
        open_interest,
        at("09:20"),
        title="Open interest",
    ),
)
