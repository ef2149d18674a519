"""The house's own side of every contract, for a trade repository. Sending the files there is the operator's step."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import partial
from typing import Any

from django.db.models import OuterRef, Prefetch, Q, QuerySet, Subquery

from clearing.trades.models import Contract, Event
from clearing.valuation.rules.holdings import paid_in
from portal.models import Account, House
from reports.catalogue.declarations import Occasion, Report, Row, at
from reports.selectors.contract_values import ContractValues

TIMES = at("04:30")
Kind = Event.Kind
# The event types that both regimes share.
EVENT_TYPES: Mapping[str, str] = {
    Kind.NOVATION: "CLRG",
    Kind.COMPRESSION: "COMP",
    Kind.BLENDING: "COMP",
    Kind.MULTILATERAL: "COMP",
    Kind.SPLIT: "ALOC",
    Kind.TRANSFER: "NOVA",
    Kind.CREDIT_EVENT: "CREV",
    Kind.RECOUPON: "CREV",
    Kind.SUCCESSION: "CORP",
}
COLUMNS = (
    *(
        "action_type",
        "event_type",
        "event_id",
        "event_timestamp",
        "uti",
        "prior_uti",
        "reporting_lei",
        "counterparty_lei",
    ),
    *("client_lei", "asset_class", "product", "underlying", "direction", "notional", "currency", "rate", "trade_date"),
    *("maturity_date", "valuation", "valuation_currency"),
)
# Each service's asset class, as each regime writes it.
EMIR = 0
CFTC = 1
ASSET_CLASSES = {"RATES": ("INTR", "IR"), "CDS": ("CRDT", "CR"), "FX": ("CURR", "FX")}


def _contracts() -> QuerySet[Contract]:
    own = Contract.objects.exclude(account__member__is_house=True)
    # Many contracts share an account, so each is read once and not with every row.
    accounts = Prefetch("account", Account.objects.select_related("member", "client"))
    return own.prefetch_related(accounts, "terms").order_by("pk")


def _prior_utis_of_transfers(since: datetime, until: datetime) -> dict[int, str]:
    """Return each transferred contract's prior UTI. A transfer makes contracts in the order of those that it ends."""
    transfers = Event.objects.filter(kind=Kind.TRANSFER, at__gte=since, at__lt=until)
    ended = defaultdict(list)
    for event_id, uti in Contract.objects.filter(ended_by__in=transfers).order_by("-pk").values_list("ended_by", "uti"):
        ended[event_id].append(uti)
    made = Contract.objects.filter(created_by__in=transfers).order_by("pk").values_list("pk", "created_by")
    return {pk: ended[event_id].pop() for pk, event_id in made if ended[event_id]}


def _rows(occasion: Occasion, asset_classes: Mapping[str, str]) -> Iterator[Row]:
    since = occasion.since(TIMES)
    now = occasion.now
    lei = House.current().lei
    values = ContractValues(occasion.run)

    def row(contract: Contract, action: str, event: Event | None) -> dict[str, Any]:
        account = contract.account
        terms = contract.terms
        cells = {
            "action_type": action,
            "event_timestamp": event.at if event else now,
            "uti": contract.uti,
            "reporting_lei": lei,
            "counterparty_lei": account.member.lei,
            "client_lei": account.client.lei if account.client else "",
            "asset_class": asset_classes[account.service_id],
            "product": terms.product,
            "underlying": terms.underlying,
            "direction": terms.value.direction(-contract.position),
            "notional": contract.notional,
            "currency": terms.currency,
            "rate": contract.rate.normalize(),
            "trade_date": contract.trade_date,
            "maturity_date": terms.maturity_date,
        }
        if event:
            cells |= {"event_type": EVENT_TYPES[event.kind], "event_id": event.pk}
        return cells

    moved = _prior_utis_of_transfers(since, now)
    # Of several parents the first is named, and `event_id` links them all.
    parents = Contract.objects.filter(ended_by=OuterRef("created_by")).order_by("pk").values("uti")
    created = _contracts().filter(created_at__gte=since, created_at__lt=now).select_related("created_by")
    with_parents = created.annotate(
        own_parent=Subquery(parents.filter(account=OuterRef("account"))[:1]), any_parent=Subquery(parents[:1])
    )
    for each in with_parents.iterator(chunk_size=2000):
        prior = each.reference if each.created_by.kind == Kind.NOVATION else each.own_parent or each.any_parent
        yield row(each, "NEWT", each.created_by) | {"prior_uti": moved.get(each.pk, prior)}
    # A contract that matures needs no report.
    ended = _contracts().filter(ended_at__gte=since, ended_at__lt=now).exclude(ended_by__kind=Kind.MATURITY)
    for gone in ended.select_related("ended_by").iterator(chunk_size=2000):
        yield row(gone, "TERM", gone.ended_by)
    live = _contracts().filter(Q(ended_at=None) | Q(ended_at__gte=now), created_at__lt=now)
    for held in live.iterator(chunk_size=2000):
        valued = {"valuation": values.value(held, -1), "valuation_currency": paid_in(held.terms.value)}
        yield row(held, "VALU", None) | valued


def _report(slug: str, name: str, title: str, regime: int) -> Report:
    asset_classes = {service: codes[regime] for service, codes in ASSET_CLASSES.items()}
    return Report(
        slug,
        name,
        "For staff: creations and terminations since the last file, and each live contract's value, "
        "all from the house's side.",
        COLUMNS,
        partial(_rows, asset_classes=asset_classes),
        TIMES,
        is_for_house=True,
        looks_back=True,
        title=title,
    )


REPORTS = (
    _report("emir", "EMIR Report", "EU regulatory file", EMIR),
    _report("cftc-part-45", "CFTC Part 45 Report", "US regulatory file", CFTC),
)
