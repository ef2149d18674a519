"""Each kind of record that the search box finds: which fields are matched, and how a hit reads and where it leads."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter, methodcaller
from typing import Any

from django.db.models import Exists, Model, OuterRef, Q, QuerySet
from django.urls import reverse
from django.utils.http import urlencode

from clearing.allocation.models import Allocation
from clearing.compression.models import Run
from clearing.continuity.models import Circular, Incident
from clearing.cycles.models import Cycle
from clearing.defaults.models import Portfolio
from clearing.events.models import Announcement
from clearing.fees.models import Invoice
from clearing.offsets.models import Hedge
from clearing.porting.models import Transfer
from clearing.prices.models import Cross
from clearing.products.models import Reference, Terms
from clearing.trades.models import Contract, Trade
from collateral.models import Asset, Call, Instruction, Issuer
from portal import access
from portal.models import Account, Member, Upload, User
from portal.roles import BOOKS, EVERYONE, STAFF, Role
from reports.models import Extract, PublishedReport
from reports.selectors.search import details

Rows = Callable[[User], QuerySet[Any]]
_HEX_DIGITS = re.compile("[0-9A-F]{4,}")


def _no_condition(text: str) -> Q:
    return Q()


@dataclass(frozen=True, eq=False)
class Kind:
    """One kind of record, and how it is sought and shown."""

    name: str  # As the API gives it, and as it is typed before a number.
    heading: str
    visible: Rows
    ids: tuple[str, ...] = ()  # Fields whose whole value names one record.
    names: tuple[str, ...] = ()  # Other fields to match.
    is_numbered: bool = False
    # Its number is also written after this prefix, with at least so many digits.
    prefix: str = ""
    digits: int = 0
    # Further conditions, where fields do not say enough. A large table's `whole_id` must use an index.
    whole_id: Callable[[str], Q] = _no_condition
    part_of_id: Callable[[str], Q] = _no_condition
    is_large: bool = False
    text: Callable[[Any], str] = str
    detail: Callable[[Any], str] = lambda row: ""
    link: Callable[[Any], str] = methodcaller("get_absolute_url")
    roles: Sequence[Role] = BOOKS  # Those who can open its link.
    order: str = "-pk"


def _scoped(model: type[Model], *related: str) -> Rows:
    def visible(user: User) -> QuerySet[Any]:
        rows = access.visible(model._default_manager.all(), user)
        return rows.select_related(*related) if related else rows

    return visible


def _contracts(user: User) -> QuerySet[Contract]:
    return access.visible(Contract.objects.for_display(), user)


def _trades(user: User) -> QuerySet[Trade]:
    return access.visible(Trade.objects.prefetch_related("terms"), user)


def _netting_keys(user: User) -> QuerySet[Terms]:
    return Terms.objects.filter(Exists(access.visible(Contract.objects.filter(terms=OuterRef("pk")), user)))


def _invoices(user: User) -> QuerySet[Invoice]:
    return Invoice.objects.filter(account__in=access.visible(Account.objects.all(), user)).select_related("account")


def _contract_id_or_uti(text: str) -> Q:
    # A UTI ends with its contract's id.
    number = Contract.number_in(text[-12:])
    if not number:
        return Q()
    return Q(pk=number) if len(text) == len(Contract.name_of(number)) else Q(pk=number, uti=text.upper())


def _part_of_uti(text: str) -> Q:
    return Q(uti__contains=text.upper()) if text.isalnum() else Q()


def _booked_trade_id(text: str) -> Q:
    # The index leaves out rejected trades, which the scan then finds.
    return Q(reference__in={text, text.upper(), text.lower()}) & ~Q(status=Trade.Status.REJECTED)


def _part_of_netting_key(text: str) -> Q:
    return Q(compression_id__contains=text.upper()) if _HEX_DIGITS.fullmatch(text.upper()) else Q()


def _whole_netting_key(text: str) -> Q:
    return Q(compression_id=text.upper()) if _HEX_DIGITS.fullmatch(text.upper()) else Q()


def _filtered(route: str, **query: str) -> str:
    return f"{reverse(route)}?{urlencode(query)}"


def _account_link(account: Account) -> str:
    return _filtered("contracts" if account.holds_contracts else "balances", account=account.code)


KINDS = (
    Kind(
        "account",
        "Accounts",
        _scoped(Account, "client"),
        ids=("code",),
        detail=lambda account: str(account.client or account.get_kind_display()),
        link=_account_link,
        order="code",
    ),
    Kind(
        "client",
        "Clients",
        _scoped(Account, "client"),
        ids=("client__lei",),
        names=("client__name",),
        text=lambda account: f"{account.client}, {account.code}",
        detail=lambda account: account.get_kind_display(),
        link=_account_link,
        order="code",
    ),
    Kind(
        "member",
        "Members",
        _scoped(Member),
        ids=("lei",),
        names=("code", "name"),
        detail=attrgetter("name"),
        link=lambda member: _filtered("accounts", member=member.code),
        roles=STAFF,
        order="code",
    ),
    Kind(
        "product",
        "Reference entities and indices",
        _scoped(Reference),
        names=("name", "key", "obligation"),
        detail=lambda reference: reference.obligation or reference.family,
        roles=EVERYONE,
        order="name",
    ),
    Kind(
        "issuer",
        "Issuers",
        lambda user: Issuer.objects.select_related("group"),
        names=("name",),
        detail=lambda issuer: str(issuer.group),
        link=lambda issuer: _filtered("assets", search=issuer.name),
        order="name",
    ),
    Kind(
        "asset",
        "Eligible assets",
        _scoped(Asset),
        names=("code", "name", "issuer__name"),
        whole_id=lambda text: Q(code=text.upper(), issuer__isnull=False),
        text=lambda asset: f"{asset.code}, {asset.name}",
        link=lambda asset: _filtered("assets", search=asset.code),
        order="code",
    ),
    Kind(
        "instruction",
        "Collateral instructions",
        _scoped(Instruction, "account", "to_account"),
        ids=("reference",),
        is_numbered=True,
        prefix="NOVI",
        detail=details.of_instruction,
    ),
    Kind(
        "call",
        "Calls",
        _scoped(Call, "account"),
        is_numbered=True,
        prefix="NOVC",
        detail=details.of_call,
    ),
    Kind(
        "invoice",
        "Invoices",
        _invoices,
        is_numbered=True,
        prefix="INV",
        digits=7,
        detail=details.of_invoice,
        link=lambda invoice: _filtered("fees", account=invoice.account.code),
    ),
    Kind(
        "terms",
        "Netting keys",
        _netting_keys,
        whole_id=_whole_netting_key,
        part_of_id=_part_of_netting_key,
        detail=details.of_terms,
        link=lambda terms: _filtered("contracts", search=terms.compression_id),
    ),
    Kind(
        "upload",
        "Uploads",
        lambda user: access.visible(Upload.objects.only("filename"), user),
        names=("filename",),
        is_numbered=True,
        detail=attrgetter("filename"),
        roles=EVERYONE,
    ),
    Kind("compression run", "Compression runs", _scoped(Run), is_numbered=True),
    Kind("cycle", "Multilateral cycles", _scoped(Cycle), is_numbered=True),
    Kind("allocation notice", "Allocations and returns", _scoped(Allocation), is_numbered=True, roles=EVERYONE),
    Kind("transfer", "Porting", _scoped(Transfer), is_numbered=True),
    Kind(
        "credit event",
        "Credit events",
        _scoped(Announcement, "reference"),
        names=("reference__name",),
        is_numbered=True,
    ),
    Kind("cross trade", "Cross trades", _scoped(Cross), is_numbered=True, prefix="X", digits=7),
    Kind("hedge", "Hedges", _scoped(Hedge), names=("reference",), is_numbered=True),
    Kind("auction", "Auctions", _scoped(Portfolio), is_numbered=True),
    Kind("incident", "Incidents", _scoped(Incident), is_numbered=True),
    Kind("clearing notice", "Clearing notices", _scoped(Circular), names=("title",), is_numbered=True, roles=EVERYONE),
    Kind("extract", "Saved extracts", _scoped(Extract), names=("name",), order="name"),
    Kind(
        "user",
        "Users",
        _scoped(User),
        ids=("username",),
        detail=methodcaller("get_role_display"),
        order="username",
    ),
    Kind(
        "trade",
        "Trades",
        _trades,
        ids=("reference",),
        whole_id=_booked_trade_id,
        is_large=True,
        detail=details.of_trade,
        roles=EVERYONE,
    ),
    Kind(
        "contract",
        "Contracts",
        _contracts,
        names=("reference",),
        whole_id=_contract_id_or_uti,
        part_of_id=_part_of_uti,
        is_large=True,
        detail=details.of_contract,
        roles=EVERYONE,
    ),
    Kind(
        "report",
        "Published reports",
        _scoped(PublishedReport, "member"),
        is_numbered=True,
        is_large=True,
        detail=attrgetter("download_name"),
    ),
)
