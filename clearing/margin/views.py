from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from clearing.margin import files, forms, tables
from clearing.margin.models import Figure, Settlement
from clearing.margin.rules.measures import COMPONENTS
from clearing.margin.selectors import account_margins, daily_cash, underlyings, workings
from clearing.margin.services import runs, what_if
from collateral.rules.funds import cover_used_pct
from collateral.selectors import steps as collateral_steps
from collateral.views.pages import AnsweringList
from portal import access, calendars, clock, money, words
from portal.models import Account
from portal.reading.options import Options
from portal.web import charts
from portal.web.actions import actor, refusal_on

CHARTED = timedelta(days=92)


class AccountMarginList(AnsweringList):
    title = "Margin"
    empty = "There are no accounts yet. The house's admin opens them."
    template_name = "margin/account_list.html"
    table_class = tables.AccountMarginTable
    filterset_class = forms.AccountMarginFilter
    export = ("account__code", "currency", "status", "requirement", "excess")

    def rows(self) -> QuerySet[Account]:
        return account_margins.accounts().order_by("code")

    def shown(self, rows: Sequence[Account]) -> Sequence[account_margins.AccountMargin]:
        return account_margins.for_accounts(rows, self.today)

    def extra_context(self) -> dict[str, Any]:
        return {
            "run": account_margins.latest_run(),
            "may_run": self.user.role in runs.RUNNERS,
            "together": account_margins.totals(self.filtered(), self.today),
        }

    def export_columns(self) -> Sequence[str]:
        figures = ("requirement", "balance", "excess", *COMPONENTS)
        return ["account", "currency", "status", *figures, "failure", "estimates"]

    def export_rows(self, rows: Iterator[Account]) -> Iterator[Mapping[str, Any]]:
        for line in self.shown(list(rows)):
            yield {
                **self.export_row(line),
                **line.components,
                "balance": line.funds.balance,
                "failure": line.funds.failure,
                "estimates": " ".join(line.estimates),
            }


class FigureList(AnsweringList):
    title = "Margin history"
    empty = "No account has been margined yet. Each margin run, trade and call adds a figure here."
    template_name = "margin/figure_list.html"
    table_class = tables.FigureTable
    filterset_class = forms.FigureFilter
    export = (
        *("at", "account__code", "cause", "currency"),
        *("requirement", "balance", "excess", "uncovered_risk", "failure"),
    )

    def rows(self) -> QuerySet[Figure]:
        return Figure.objects.select_related("account__service").order_by("-id")

    def extra_context(self) -> dict[str, Any]:
        """Chart the account that is chosen, or else the one with the largest requirement."""
        accounts = access.visible(account_margins.accounts(), self.user)
        if code := self.request.GET.get("account"):
            accounts = accounts.filter(code=code.upper())
        return {"charted": accounts.order_by(F("cover__requirement").desc(nulls_last=True), "code").first()}

    def export_columns(self) -> Sequence[str]:
        return [*super().export_columns(), *COMPONENTS, "estimates"]

    def export_row(self, row: Figure) -> Mapping[str, Any]:
        return {**super().export_row(row), **row.amounts, "estimates": " ".join(row.estimates)}


class SettlementList(AnsweringList):
    title = "Daily cash"
    empty = "Nothing has been posted yet. A new contract is first settled on the next Business Day."
    template_name = "margin/cash_list.html"
    table_class = tables.SettlementTable
    filterset_class = forms.SettlementFilter
    totals = ("total",)
    total_expressions = {"total": daily_cash.TOTAL}
    optional_columns = ("value",)
    export = (
        *("day", "account__code", "currency", "value", "variation_margin", "interest_rate_pct"),
        *("price_alignment", "coupons", "upfronts", "total", "price_alignment_made_good", "coupons_made_good"),
    )

    def rows(self) -> QuerySet[Settlement]:
        return daily_cash.settlements()

    def extra_context(self) -> dict[str, Any]:
        return {"latest": daily_cash.latest_totals(self.filtered())}

    def export_columns(self) -> Sequence[str]:
        return [*super().export_columns(), "estimates"]

    def export_row(self, row: Settlement) -> Mapping[str, Any]:
        return {**super().export_row(row), "estimates": " ".join(row.estimates)}


def _chart_context(line: account_margins.AccountMargin, *, width: int) -> dict[str, Any]:
    """Return the chart of an account's requirement against its margin balance, up to now, and what it spans."""
    now = clock.now()
    is_daily = account_margins.has_long_history(line.account, now - CHARTED)
    read = account_margins.daily_history if is_daily else account_margins.history
    history = read(line.account, now - CHARTED)
    if history and line.requirement is not None:
        history.append((now, line.requirement, line.funds.balance))
    # Of several figures at one moment, the last is shown.
    requirements = {timezone.localtime(at): float(requirement or 0) for at, requirement, _ in history}
    balances = {timezone.localtime(at): float(balance) for at, _, balance in history}
    context = {"account": line.account, "currency": line.currency}
    if len(requirements) < 2:
        return context
    series = {"Requirement": list(requirements.items()), "Margin balance": list(balances.items())}
    description = f"The requirement over time, against the margin balance, in {line.currency}."
    return context | {
        "chart": charts.inline(charts.over_time(series, steps=True, width=width, height=270), description),
        "charted_since": min(requirements),
        "is_daily": is_daily,
        "trend": list(requirements.values()),
    }


def _find_account_margin(request: HttpRequest, code: str) -> account_margins.AccountMargin:
    account = access.find(account_margins.accounts(), request.user, code=code.upper())
    return account_margins.for_accounts([account], calendars.local_date(clock.now()))[0]


def cover_chart(request: HttpRequest, code: str) -> HttpResponse:
    line = _find_account_margin(request, code)
    return render(request, "margin/cover_chart.html", _chart_context(line, width=1100))


def account_page(request: HttpRequest, code: str) -> HttpResponse:
    line = _find_account_margin(request, code)
    holds_collateral = line.account.kind != Account.Kind.SUSPENSION
    context = {
        "line": line,
        "figure": line.figure,
        "collateral": account_margins.collateral_lines(line, calendars.local_date(clock.now())),
        "may_move": holds_collateral and actor(request).role in collateral_steps.ENTERING_ROLES,
    }
    return render(request, "margin/account.html", context | _chart_context(line, width=700))


def figure_page(request: HttpRequest, pk: int) -> HttpResponse:
    figures = Figure.objects.select_related("account__member", "account__service", "run")
    figure = access.find(figures, request.user, pk=pk)
    context: dict[str, Any] = {"figure": figure, "account": figure.account, "currency": figure.currency}
    if figure.requirement is not None:
        working = workings.FigureWorkings(figure)
        context |= {
            "working": working,
            "shortfall": figure.requirement - figure.balance,
            "use_pct": cover_used_pct(figure.requirement, figure.balance),
            "components": [(COMPONENTS[name], amount) for name, amount in figure.amounts.items()],
            "drivers": working.drivers[: workings.MOST_SHOWN],
        }
    return render(request, "margin/figure.html", context)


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


def _outcome(effect: what_if.Effect) -> dict[str, Any]:
    """Return what a what-if's page says first of one account."""
    rise = effect.after.requirement - effect.before.requirement
    amount = money.show(abs(rise), effect.currency)
    change = f"{'raise' if rise > 0 else 'lower'} the requirement of {effect.account} by {amount}"
    unchanged = f"leave the requirement of {effect.account} as it is"
    return {
        "effect": effect,
        "headline": f"{words.count(effect.trades, 'more trade')} would {change if rise else unchanged}.",
        "use_before_pct": cover_used_pct(effect.before.requirement, effect.before.balance),
        "use_after_pct": cover_used_pct(effect.after.requirement, effect.after.balance),
    }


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
    context: dict[str, Any] = {"form": form, "typed": typed, "answer": answer, "underlyings": underlyings.names()}
    context["outcomes"] = [_outcome(effect) for effect in answer.effects] if answer else []
    # Typed trades are read as a file whose header is row 1, so the page numbers them from one less.
    return render(request, "margin/what_if.html", context | {"first_row": 0 if request.FILES else -1})


@require_POST
def run_now(request: HttpRequest) -> HttpResponse:
    runs.request(actor=actor(request), now=clock.now())
    messages.success(request, "Margin is being run again. Reload this page in a moment.")
    return redirect("margin")
