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
from collateral.selectors import accruals, balances, eligible_assets, failures, statements
from collateral.selectors.balances import BalanceBreakdown
from collateral.selectors.eligible_assets import AssetTerms
from collateral.tables import AccrualTable, AssetTable, BalanceTable, LineTable, SegregatedTable
from collateral.views import answers
from collateral.views.instructions import CollateralPage
from collateral.views.pages import Answer, AnsweringList
from portal import access, calendars, clock, words
from portal.filters import ByAccount
from portal.models import Account
from portal.web import downloads
from portal.web.actions import actor, refusal_on

_BREAKDOWN_COLUMNS = ("pending", "allocated", "withdrawable", "value", "currency")


class BalanceList(CollateralPage):
    title = "Balances"
    empty = "Nothing is lodged yet. Start with a deposit."
    template_name = "collateral/balances.html"
    table_class = BalanceTable
    filterset_class = BalanceFilter
    totals = ("value",)
    export = ("account__code", "asset__code", "amount", "reserved", "available")

    def rows(self) -> QuerySet[Balance]:
        held = balances.held_or_coming()
        return held.select_related("account__service", "asset").order_by("account__code", "asset")

    def shown(self, rows: Sequence[Balance]) -> Sequence[BalanceBreakdown]:
        return balances.breakdowns(rows, self.today)

    def buttons(self) -> list[tuple[str, str]]:
        has_fcm_clients = self.user.is_house_staff or (self.user.member and self.user.member.is_fcm)
        further = [("Segregated values", reverse("segregated-values"))] if has_fcm_clients else []
        return [*super().buttons(), *further]

    def extra_context(self) -> dict[str, Any]:
        chosen = Account.objects.filter(code=self.request.GET.get("account", ""))
        return {
            "charted": access.visible(chosen, self.user).first(),
            "held": balances.totals(self.filtered(), self.today),
            "why_blocked": failures.why_blocked(self.user.member),
        }

    def export_columns(self) -> Sequence[str]:
        return [*super().export_columns(), *_BREAKDOWN_COLUMNS]

    def export_rows(self, rows: Iterator[Balance]) -> Iterator[Mapping[str, Any]]:
        for each in self.shown(list(rows)):
            breakdown = {name: getattr(each, name) for name in _BREAKDOWN_COLUMNS}
            yield {**self.export_row(each.balance), **breakdown}


class AssetList(AnsweringList):
    title = "Eligible assets"
    empty = "The house takes no collateral yet."
    template_name = "collateral/assets.html"
    table_class = AssetTable
    filterset_class = AssetFilter
    export = eligible_assets.COLUMNS

    def rows(self) -> QuerySet[Asset]:
        return eligible_assets.in_order()

    def shown(self, rows: Sequence[Asset]) -> Sequence[AssetTerms]:
        return eligible_assets.with_terms(rows, self.today)

    def export_rows(self, rows: Iterator[Asset]) -> Iterator[Mapping[str, Any]]:
        return map(asdict, self.shown(list(rows)))

    def answer(self) -> Answer | None:
        return answers.for_assets(self.shown(list(self.visible())))

    def extra_context(self) -> dict[str, Any]:
        return super().extra_context() | {"groups": IssuerGroup.objects.prefetch_related("issuers__haircuts")}


class LedgerList(AnsweringList):
    title = "Ledger"
    empty = "Nothing has been posted yet. An instruction is posted when treasury approves it."
    table_class = LineTable
    filterset_class = LineFilter
    export = ("entry__pk", "at", "value_date", "book", "account__code", "asset__code", "amount", "narrative")

    def setup(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        # A sum across books would mean nothing.
        self.totals = ("amount",) if request.GET.get("book") else ()

    def rows(self) -> QuerySet[Line]:
        return Line.objects.select_related("entry", "account", "asset").order_by("-id")

    def answer(self) -> Answer | None:
        last = self.visible().first()
        if last is None:
            return None
        count = self.visible().filter(entry__value_date=self.today).order_by().values("entry").distinct().count()
        posted = words.count(count, "entry is", "entries are") if count else "Nothing is"
        return Answer(
            f"{posted} posted for value today.",
            f"The latest posting was at {words.moment(last.entry.at)}: {last.entry.narrative}.",
        )

    def export_row(self, row: Line) -> Mapping[str, Any]:
        entry = row.entry
        return {**super().export_row(row), "at": entry.at, "value_date": entry.value_date, "narrative": entry.narrative}


class InterestList(AnsweringList):
    title = "Interest on cash"
    empty = "No interest has accrued yet. Cash earns it from the day when it is lodged."
    template_name = "collateral/interest.html"
    table_class = AccrualTable
    filterset_class = AccrualFilter
    export = ("day", "account__code", "asset__code", "balance", "rate_pct", "amount", "is_estimate")

    def rows(self) -> QuerySet[Accrual]:
        return Accrual.objects.select_related("account", "asset").order_by("-day", "account__code", "asset")

    def extra_context(self) -> dict[str, Any]:
        rows = self.filtered()
        latest = rows.first()
        if latest is None:
            return {}
        year_before = latest.day.replace(day=1, year=latest.day.year - 1)
        months = accruals.by_month(rows.filter(day__gte=year_before))
        return {"months": months, "latest": [each for each in months if each.month == months[0].month]}


class SegregatedList(AnsweringList):
    title = "Legally segregated values"
    about = "Each FCM client's, whenever it changes: after a call is met, and when its collateral falls below it."
    empty = "No FCM client has one yet. The first is set when its FCM has met a Morning Call."
    table_class = SegregatedTable
    filterset_class = ByAccount
    export = ("at", "account__code", "occasion", "value")

    def rows(self) -> QuerySet[SegregatedValue]:
        return SegregatedValue.objects.select_related("account__service").order_by("-id")


def statement(request: HttpRequest) -> HttpResponseBase:
    user = actor(request)
    today = calendars.local_date(clock.now())
    context: dict[str, Any] = {}
    period = {"since": today.replace(day=1), "until": today}
    asked = request.GET.dict()
    if "account" not in asked and (first := statements.first_account(user)):
        asked["account"] = first.code
    form = PeriodForm(user, period | asked if "account" in asked else None, initial=period)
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
            context = {"account": account, "until": until, "rows": rows, "assets": statements.by_asset(rows)}
    return render(request, "collateral/statement.html", context | {"form": form})
