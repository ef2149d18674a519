from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse

from collateral.forms import AccrualFilter, AssetFilter, BalanceFilter, LineFilter, PeriodForm
from collateral.models import Accrual, Asset, Balance, IssuerGroup, Line, SegregatedValue
from collateral.selectors import balances, eligible_assets, statements
from collateral.selectors.balances import BalanceBreakdown
from collateral.selectors.eligible_assets import AssetTerms
from collateral.tables import AccrualTable, AssetTable, BalanceTable, LineTable, SegregatedTable
from collateral.views.instructions import CollateralPage
from portal import access, calendars, clock
from portal.filters import ByAccount
from portal.models import Account
from portal.web import downloads
from portal.web.actions import actor, refusal_on
from portal.web.lists import ListPage

_BREAKDOWN_COLUMNS = ("pending", "allocated", "withdrawable", "value", "currency")


class BalanceList(CollateralPage):
    title = "Balances"
    about = (
        "Allocated is what margin needs of an asset, given the account's others. Choose an account to chart its cover."
    )
    empty = "Nothing is lodged yet. Start with a deposit."
    template_name = "collateral/balances.html"
    table_class = BalanceTable
    filterset_class = BalanceFilter
    export = ("account__code", "asset__code", "amount", "reserved", "available")

    def rows(self) -> QuerySet[Balance]:
        held = balances.held_or_coming()
        return held.select_related("account__service", "asset").order_by("account__code", "asset")

    def shown(self, rows: Sequence[Balance]) -> Sequence[BalanceBreakdown]:
        return balances.breakdowns(rows, calendars.local_date(clock.now()))

    def buttons(self) -> list[tuple[str, str]]:
        return [
            *super().buttons(),
            ("Interest", reverse("interest")),
            ("Segregated values", reverse("segregated-values")),
        ]

    def extra_context(self) -> dict[str, Any]:
        chosen = Account.objects.filter(code=self.request.GET.get("account", ""))
        return {"charted": access.visible(chosen, self.user).first()}

    def export_columns(self) -> Sequence[str]:
        return [*super().export_columns(), *_BREAKDOWN_COLUMNS]

    def export_rows(self, rows: Iterator[Balance]) -> Iterator[Mapping[str, Any]]:
        for each in self.shown(list(rows)):
            breakdown = {name: getattr(each, name) for name in _BREAKDOWN_COLUMNS}
            yield {**self.export_row(each.balance), **breakdown}


class AssetList(ListPage):
    title = "Eligible assets"
    about = "Value is amount times price, less the haircut, less the FX haircut where margin is in another currency."
    empty = "The house takes no collateral yet."
    template_name = "collateral/assets.html"
    table_class = AssetTable
    filterset_class = AssetFilter
    export = eligible_assets.COLUMNS

    def rows(self) -> QuerySet[Asset]:
        return eligible_assets.in_order()

    def shown(self, rows: Sequence[Asset]) -> Sequence[AssetTerms]:
        return eligible_assets.with_terms(rows, calendars.local_date(clock.now()))

    def export_rows(self, rows: Iterator[Asset]) -> Iterator[Mapping[str, Any]]:
        return map(asdict, self.shown(list(rows)))

    def extra_context(self) -> dict[str, Any]:
        return {"groups": IssuerGroup.objects.prefetch_related("issuers__haircuts")}


class LedgerList(ListPage):
    title = "Ledger"
    about = "Every posting. A mistake is mended by a further entry, never by changing one."
    empty = "Nothing has been posted yet."
    table_class = LineTable
    filterset_class = LineFilter
    export = ("entry__pk", "at", "value_date", "book", "account__code", "asset__code", "amount", "narrative")

    def rows(self) -> QuerySet[Line]:
        return Line.objects.select_related("entry", "account", "asset").order_by("-id")

    def export_row(self, row: Line) -> Mapping[str, Any]:
        entry = row.entry
        return {**super().export_row(row), "at": entry.at, "value_date": entry.value_date, "narrative": entry.narrative}


class InterestList(ListPage):
    title = "Interest on cash"
    about = (
        "It accrues for each calendar day, as an estimate until that day's overnight rate is published. "
        "A month's is added to the account on the next month's first Business Day."
    )
    empty = "None has accrued yet."
    table_class = AccrualTable
    filterset_class = AccrualFilter
    export = ("day", "account__code", "asset__code", "balance", "rate_pct", "amount", "is_estimate")

    def rows(self) -> QuerySet[Accrual]:
        return Accrual.objects.select_related("account", "asset").order_by("-day", "account__code", "asset")


class SegregatedList(ListPage):
    title = "Legally segregated values"
    about = "Each FCM client's, whenever it changes: after a call is met, and when its collateral falls below it."
    empty = "No FCM client has one yet."
    table_class = SegregatedTable
    filterset_class = ByAccount
    export = ("at", "account__code", "occasion", "value")

    def rows(self) -> QuerySet[SegregatedValue]:
        return SegregatedValue.objects.select_related("account__service").order_by("-id")


def statement(request: HttpRequest) -> HttpResponseBase:
    user = actor(request)
    today = calendars.local_date(clock.now())
    rows = None
    period = {"since": today.replace(day=1), "until": today}
    form = PeriodForm(user, period | request.GET.dict() if "account" in request.GET else None, initial=period)
    if form.is_valid():
        account = access.find(Account.objects.all(), user, code=form.cleaned_data["account"])
        since = form.cleaned_data["since"]
        until = form.cleaned_data["until"]
        with refusal_on(form):
            rows = list(statements.statement_rows(account, since, until))
            if file_format := request.GET.get("export"):
                return downloads.table(
                    f"statement-{account}-{since}-{until}", file_format, statements.COLUMNS, map(asdict, rows)
                )
    return render(request, "collateral/statement.html", {"form": form, "rows": rows})
