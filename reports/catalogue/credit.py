"""The reports that only CDS have: backloading, the warehouse, events and cross trades."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from django.db.models import Q

from clearing.backloading.files import exports as backloading
from clearing.backloading.models import Cycle
from clearing.events.models import Announcement, Pair
from clearing.prices.selectors import crosses
from clearing.trades.files.exports import TRADE_COLUMNS
from clearing.warehouse.files import layouts
from clearing.warehouse.models import Message
from reports.catalogue import trades
from reports.catalogue.declarations import CLEARING_DAYS, Occasion, Report, Row, at

Kind = Announcement.Kind
MORNING = at("09:20")
EVENT_COLUMNS = (
    *("id", "reference", "kind", "status", "announced_at", "event_date", "estimated_recovery_pct", "pairs_on"),
    *("notices_until", "final_price_pct", "subordinated_price_pct", "settles_on", "successors"),
)
CROSS_COLUMNS = ("reference", "product", "currency", "notional", "price", "trade_date", "due_at")
CdsReport = partial(Report, services=("CDS",))


def during_the_cycle(rows: Callable[[Occasion], Iterable[Row]]) -> Callable[[Occasion], Iterable[Row]]:
    """Wrap a source of rows, so that it gives none from the day after the last weekly cycle ended."""

    def unless_over(occasion: Occasion) -> Iterable[Row]:
        last = Cycle.objects.filter(kind=Cycle.Kind.WEEKLY, start__lte=occasion.day).order_by("pk").last()
        is_over = last and last.ended_at and last.ended_at < occasion.midnight
        return () if is_over else rows(occasion)

    return unless_over


def tiw_operations(occasion: Occasion) -> Iterator[Row]:
    """Yield the messages that were queued for the warehouse since the last file."""
    own = Message.objects.whole().filter(account__member__in=occasion.members, queued_at__lt=occasion.now)
    return layouts.outgoing(
        own.filter(queued_at__gte=occasion.since(trades.TIMES)).order_by("pk").iterator(chunk_size=2000)
    )


def pairs(occasion: Occasion) -> Iterator[Row]:
    """Yield a row for each side of each pair of an open restructuring."""
    open_restructurings = Q(announcement__kind=Kind.RESTRUCTURING, announcement__closed_at=None)
    for each in Pair.objects.whole().filter(open_restructurings).order_by("pk"):
        common = {name: getattr(each, name) for name in ("id", "product", "currency", "amount", "triggered", "status")}
        for own, other, role in ((each.bought, each.seller, "buyer"), (each.sold, each.buyer, "seller")):
            side = {
                "role": role,
                "account": own.account.code,
                "contract_id": own.contract_id,
                "counterparty": other.code,
            }
            yield common | side | {"member_id": own.account.member_id, "notices_until": each.announcement.notices_until}


def events(*kinds: str) -> Callable[[Occasion], Iterator[Row]]:
    """Return a source of rows for the events of these kinds that are open, or have closed since the last report."""

    def rows(occasion: Occasion) -> Iterator[Row]:
        recent = Q(closed_at=None) | Q(closed_at__gte=occasion.since(MORNING))
        for each in Announcement.objects.filter(recent, kind__in=kinds).select_related("reference").order_by("pk"):
            row: dict[str, Any] = {name: getattr(each, name) for name in EVENT_COLUMNS}
            yield row | {"reference": each.reference.name, "successors": "; ".join(each.successors)}

    return rows


def cross_trades(occasion: Occasion) -> Iterator[Row]:
    """Yield a row for each side of each of the day's cross trades."""
    for each in crosses.with_details().filter(fixing__day=occasion.day).order_by("pk"):
        common = {name: getattr(each, name) for name in CROSS_COLUMNS}
        for own, other, direction, sign in ((each.buyer, each.seller, "buy", 1), (each.seller, each.buyer, "sell", -1)):
            side = {"direction": direction, "counterparty": other.code, "initial_payment": sign * each.initial_payment}
            yield common | side | {"member_id": own.pk}


def _event_report(slug: str, name: str, title: str, *kinds: str) -> Report:
    return CdsReport(
        slug,
        name,
        "The events of this kind that are under way, or that have closed since the last report.",
        EVENT_COLUMNS,
        events(*kinds),
        MORNING,
        title=title,
    )


TRADE_REPORTS = (
    CdsReport(
        "clearing-eligibility",
        "Clearing Eligibility Report",
        "Your Gold Records in the week's backloading cycle, until it ends, and whether each passed the controls.",
        TRADE_COLUMNS,
        during_the_cycle(lambda occasion: backloading.eligibility_rows(occasion.members[0], occasion.day)),
        at("09:30"),
        otherwise="when a cycle starts",
        is_large=True,
        title="Backloading eligibility",
    ),
    CdsReport(
        "dtcc-matching",
        "DTCC Matching and Eligibility Report",
        "Your backloading transactions that have been matched, and whether each is still in the warehouse.",
        backloading.MATCHING_COLUMNS,
        during_the_cycle(lambda occasion: backloading.matching_rows(occasion.members[0], occasion.day)),
        at("03:30"),
        otherwise="when a cycle is matched",
        is_large=True,
        title="Backloading matches",
    ),
    CdsReport(
        "simulation-dtcc-matching",
        "Simulation DTCC Matching and Eligibility Report",
        "The backloading transactions that both sides have chosen so far, matched or not.",
        backloading.MATCHING_COLUMNS,
        during_the_cycle(
            lambda occasion: backloading.matching_rows(occasion.members[0], occasion.day, is_simulated=True)
        ),
        at("03:30"),
        is_large=True,
        title="Simulated backloading matches",
    ),
    CdsReport(
        "simulation-margin",
        "Simulation Margin Requirements Result File",
        "What your margin would be with the matched transactions.",
        backloading.ESTIMATE_COLUMNS,
        during_the_cycle(lambda occasion: backloading.estimate_rows(occasion.day)),
        MORNING,
        otherwise="when a cycle is matched",
        title="Margin after backloading",
    ),
    CdsReport(
        "tiw-operations",
        "TIW Operations File",
        "The creations and terminations that were queued for the warehouse since the last file.",
        layouts.OUTGOING,
        tiw_operations,
        trades.TIMES,
        is_large=True,
        looks_back=True,
        title="Messages to the trade warehouse",
    ),
    CdsReport(
        "restructuring-pairs",
        "Clearing Member Restructuring Pair File",
        "Your matched pairs, until their restructuring has closed.",
        (
            "id",
            "product",
            "role",
            "account",
            "contract_id",
            "counterparty",
            "currency",
            "amount",
            "triggered",
            "status",
            "notices_until",
        ),
        pairs,
        MORNING,
        title="Restructuring pairs",
    ),
    _event_report("restructuring-events", "Restructuring Credit Event Report", "Restructurings", Kind.RESTRUCTURING),
    _event_report(
        "credit-events",
        "Bankruptcy/Failure to Pay/Governmental Intervention Credit Event Report",
        "Bankruptcies and other credit events",
        *(Kind.BANKRUPTCY, Kind.FAILURE_TO_PAY, Kind.INTERVENTION),
    ),
    _event_report("rename-events", "Rename Event Report", "Renamed reference entities", Kind.RENAME),
    _event_report("succession-events", "Succession Event Report", "Successions", Kind.SUCCESSION),
)
RISK_REPORTS = (
    CdsReport(
        "cross-trades",
        "Cross Trades Report",
        "The trades that the day's quotes bind you to. You pay a positive `initial_payment`.",
        (*CROSS_COLUMNS, "direction", "counterparty", "initial_payment"),
        cross_trades,
        at("18:30"),
        CLEARING_DAYS,
        looks_back=True,
        title="CDS cross trades",
    ),
)
