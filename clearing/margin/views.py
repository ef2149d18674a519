from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.safestring import mark_safe
from django.views.decorators.http import require_POST

from clearing.margin import files, forms, tables
from clearing.margin.models import Figure, Settlement
from clearing.margin.rules.measures import COMPONENTS
from clearing.margin.selectors import account_margins, daily_cash, underlyings, workings
from clearing.margin.services import runs, what_if
from collateral.models import Balance
from collateral.rules.funds import by_limit
from collateral.selectors import balances as balance_selectors
from portal import access, calendars, clock
from portal.models import Account
from portal.reading.options import Options
from portal.web import charts
from portal.web.actions import actor, refusal_on
from portal.web.lists import ListPage

CHARTED = timedelta(days=92)


class AccountMarginList(ListPage):
    title = "Margin"
    about = "Each account's latest requirement, against its collateral now. Open one to see what drives it."
    empty = "There are no accounts."
    template_name = "margin/account_list.html"
    table_class = tables.AccountMarginTable
    filterset_class = forms.AccountMarginFilter
    export = ("account__code", "currency", "status", "requirement", "excess")

    @cached_property
    def today(self) -> date:
        return calendars.local_date(clock.now())

    def rows(self) -> QuerySet[Account]:
        return account_margins.accounts().order_by("code")

    def shown(self, rows: Sequence[Account]) -> Sequence[account_margins.AccountMargin]:
        return account_margins.for_accounts(rows, self.today)

    def buttons(self) -> list[tuple[str, str]]:
        return [("What if", reverse("what-if"))]

    def extra_context(self) -> dict[str, Any]:
        return {"run": account_margins.latest_run(), "may_run": self.user.role in runs.RUNNERS}

    def export_columns(self) -> Sequence[str]:
        return [
            "account",
            "currency",
            "status",
            "requirement",
            "balance",
            "excess",
            *COMPONENTS,
            "failure",
            "estimates",
        ]

    def export_rows(self, rows: Iterator[Account]) -> Iterator[Mapping[str, Any]]:
        for line in self.shown(list(rows)):
            yield {
                **self.export_row(line),
                **line.components,
                "balance": line.funds.balance,
                "failure": line.funds.failure,
                "estimates": " ".join(line.estimates),
            }


class FigureList(ListPage):
    title = "Margin history"
    about = "Every figure: at each run, change, call and reporting update. Open one to have it worked out again."
    empty = "No account has been margined yet."
    table_class = tables.FigureTable
    filterset_class = forms.FigureFilter
    export = (
        "at",
        "account__code",
        "cause",
        "currency",
        "requirement",
        "balance",
        "excess",
        "uncovered_risk",
        "failure",
    )

    def rows(self) -> QuerySet[Figure]:
        return Figure.objects.select_related("account__service").order_by("-id")

    def export_columns(self) -> Sequence[str]:
        return [*super().export_columns(), *COMPONENTS, "estimates"]

    def export_row(self, row: Figure) -> Mapping[str, Any]:
        return {**super().export_row(row), **row.amounts, "estimates": " ".join(row.estimates)}


class SettlementList(ListPage):
    title = "Daily cash"
    about = "What each morning's run posted. An amount is positive when the member receives it."
    empty = "Nothing has been posted yet. A new contract is first settled on the next Business Day."
    table_class = tables.SettlementTable
    filterset_class = forms.SettlementFilter
    export = (
        *("day", "account__code", "currency", "value", "variation_margin", "interest_rate_pct"),
        *("price_alignment", "coupons", "upfronts", "total", "price_alignment_made_good", "coupons_made_good"),
    )

    def rows(self) -> QuerySet[Settlement]:
        return daily_cash.settlements()

    def export_columns(self) -> Sequence[str]:
        return [*super().export_columns(), "estimates"]

    def export_row(self, row: Settlement) -> Mapping[str, Any]:
        return {**super().export_row(row), "estimates": " ".join(row.estimates)}


def _workings_context(figure: Figure | None) -> dict[str, Any]:
    """Return what a page needs to show a figure, with its workings unless it failed."""
    if figure is None or figure.failure:
        return {"figure": figure}
    working = workings.FigureWorkings(figure)

    return {
        "figure": figure,
        "working": working,
        "components": [(COMPONENTS[name], amount) for name, amount in figure.amounts.items()],
        "drivers": working.drivers[: workings.MOST_SHOWN],
        "method": figure.run.parameters["method"].items(),
    }


def _history_chart(line: account_margins.AccountMargin, *, always_cover: bool = False) -> str:
    """Return a chart of the account's recent requirement, with its balance if that fits or `always_cover` is set."""
    history = account_margins.history(line.account, clock.now() - CHARTED)
    # Of several figures at one moment, the last is shown.
    requirements = {timezone.localtime(at): float(requirement or 0) for at, requirement, _ in history}
    balances = {timezone.localtime(at): float(balance or 0) for at, _, balance in history}
    if len(requirements) < 2:
        return mark_safe('<p class="empty">A chart shows here once the account has two margin figures.</p>')
    series = {f"Requirement, {line.currency}": list(requirements.items())}
    # A balance far above the requirement would flatten the line that matters.
    if always_cover or min(balances.values()) <= 4 * max(requirements.values()):
        series[f"Margin balance, {line.currency}"] = list(balances.items())
    return charts.inline(
        charts.over_time(series, steps=True), "The requirement over time. Margin history has the figures."
    )


def _find_account_margin(request: HttpRequest, code: str) -> account_margins.AccountMargin:
    account = access.find(account_margins.accounts(), request.user, code=code.upper())
    return account_margins.for_accounts([account], calendars.local_date(clock.now()))[0]


def cover_chart(request: HttpRequest, code: str) -> HttpResponse:
    return HttpResponse(_history_chart(_find_account_margin(request, code), always_cover=True))


def account_page(request: HttpRequest, code: str) -> HttpResponse:
    line = _find_account_margin(request, code)
    account = line.account
    limits = [limit for limit in by_limit(line.funds.lots) if limit]
    over = [(limit, -line.funds.room_under(limit)) for limit in limits if line.funds.room_under(limit) < 0]
    lodged = Balance.objects.filter(account=account).exclude(amount=0).select_related("account__service", "asset")
    held = balance_selectors.breakdowns(list(lodged.order_by("asset")), calendars.local_date(clock.now()))
    context = {
        "line": line,
        "account": account,
        "currency": line.currency,
        "chart": _history_chart(line),
        "held": held,
        "over": over,
    }
    return render(request, "margin/account.html", context | _workings_context(line.figure))


def figure_page(request: HttpRequest, pk: int) -> HttpResponse:
    figure = access.find(
        Figure.objects.select_related("account__member", "account__service", "run"), request.user, pk=pk
    )
    context = {"account": figure.account, "currency": figure.currency}
    return render(request, "margin/figure.html", context | _workings_context(figure))


def settlement_page(request: HttpRequest, pk: int) -> HttpResponse:
    settlement = access.find(Settlement.objects.select_related("account", "run"), request.user, pk=pk)
    lines = daily_cash.cash_lines(settlement)
    context = {
        "cash": settlement,
        "lines": lines[:200],
        "count": len(lines),
        "made_good": settlement.made_good.select_related("settlement").order_by("pk"),
        "differences": settlement.differences.select_related("paid_with").order_by("pk"),
        "is_awaiting": settlement.awaited.exists(),
        "before": settlement.value - settlement.variation_margin,
        "adjustments": daily_cash.adjustments_before(settlement),
    }
    return render(request, "margin/daily_cash.html", context)


def what_if_page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    answer = None
    access.require(user, what_if.ASKERS, "ask what trades would do to margin")
    posted = request.POST or None
    form = forms.WhatIfForm(user, posted, request.FILES or None, initial={"account": request.GET.get("account")})
    typed = forms.TypedTrades(posted)
    if form.is_valid() and typed.is_valid():
        account = form.cleaned_data["account"]
        file = form.cleaned_data["file"]
        rows = [each.row(form.services[account]) for each in typed if each.has_changed()]
        if bool(rows) == bool(file):
            form.add_error(None, "Either type some trades or choose a file.")
        else:
            with refusal_on(form):
                data = file.read() if file else files.as_file(rows)
                answer = what_if.ask(data, account=account, options=Options(), actor=user, now=clock.now())
    context = {"form": form, "typed": typed, "answer": answer, "underlyings": underlyings.names()}
    # Typed trades are read as a file whose header is row 1, so the page numbers them from one less.
    return render(request, "margin/what_if.html", context | {"first_row": 0 if request.FILES else -1})


@require_POST
def run_now(request: HttpRequest) -> HttpResponse:
    runs.request(actor=actor(request), now=clock.now())
    messages.success(request, "Margin is being run again. Reload this page in a moment.")
    return redirect("margin")
