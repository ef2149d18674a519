from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.utils import timezone
from django.utils.safestring import mark_safe
from django.views.decorators.http import require_POST

from clearing.margin import explain, filters, forms, runs, standing, tables, what_if
from clearing.margin.models import Adjustment, AwaitedFixing, Figure, Run, Settlement
from clearing.margin.rules import COMPONENTS
from collateral import effects
from collateral.funds import by_limit
from collateral.models import Balance
from portal import access, calendars, clock
from portal.models import Account
from portal.reading.options import Options
from portal.web import charts
from portal.web.actions import actor, refusal_on
from portal.web.lists import ListPage

CHARTED = timedelta(days=92)


class StandingList(ListPage):
    title = "Margin"
    about = "Each account's latest requirement, against its collateral now. Open one to see what drives it."
    empty = "There are no accounts."
    template_name = "clearing/margin_list.html"
    table_class = tables.StandingTable
    filterset_class = filters.StandingFilter
    export = ("account__code", "currency", "status", "requirement", "excess")

    @cached_property
    def today(self) -> date:
        return calendars.local_date(clock.now())

    def rows(self) -> QuerySet[Account]:
        return standing.accounts().order_by("code")

    def shown(self, rows: Sequence[Account]) -> Sequence[standing.Line]:
        return standing.lines(rows, self.today)

    def buttons(self) -> list[tuple[str, str]]:
        return [("What if", reverse("what-if"))]

    def extra_context(self) -> dict[str, Any]:
        return {"run": Run.objects.defer("parameters").order_by("pk").last(), "may_run": self.user.role in runs.RUNNERS}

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
    filterset_class = filters.FigureFilter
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
    filterset_class = filters.SettlementFilter
    export = (
        *("day", "account__code", "currency", "value", "variation_margin", "interest_rate_pct"),
        *("price_alignment", "coupons", "upfronts", "total", "price_alignment_made_good", "coupons_made_good"),
    )

    def rows(self) -> QuerySet[Settlement]:
        is_awaiting = Exists(AwaitedFixing.objects.filter(settlement=OuterRef("pk")))
        settlements = Settlement.objects.select_related("account").annotate(is_awaiting=is_awaiting)
        return settlements.order_by("-day", "account__code", "currency")

    def export_columns(self) -> Sequence[str]:
        return [*super().export_columns(), "estimates"]

    def export_row(self, row: Settlement) -> Mapping[str, Any]:
        return {**super().export_row(row), "estimates": " ".join(row.estimates)}


def _explained(figure: Figure | None) -> dict[str, Any]:
    if figure is None or figure.failure:
        return {"figure": figure}
    working = explain.Working(figure)

    return {
        "figure": figure,
        "working": working,
        "components": [(COMPONENTS[name], amount) for name, amount in figure.amounts.items()],
        "drivers": working.drivers[: explain.MOST_SHOWN],
        "method": figure.run.parameters["method"].items(),
    }


def _history_chart(line: standing.Line, *, always_cover: bool = False) -> str:
    recent = Figure.objects.filter(account=line.account, at__gte=clock.now() - CHARTED).exclude(requirement=None)
    points = {
        timezone.localtime(at): rest for at, *rest in recent.order_by("pk").values_list("at", "requirement", "balance")
    }
    if len(points) < 2:
        return mark_safe('<p class="empty">A chart shows here once the account has two margin figures.</p>')
    series = {
        f"{title}, {line.currency}": [(at, float(amounts[column] or 0)) for at, amounts in points.items()]
        for column, title in enumerate(("Requirement", "Margin balance"))
    }
    requirement, balance = ([amount for _, amount in each] for each in series.values())
    # A balance far above the requirement would flatten the line that matters.
    if not always_cover and min(balance) > 4 * max(requirement):
        series.popitem()
    return charts.inline(
        charts.over_time(series, steps=True), "The requirement over time. Margin history has the figures."
    )


def _line(request: HttpRequest, code: str) -> standing.Line:
    account = access.find(standing.accounts(), request.user, code=code.upper())
    return standing.lines([account], calendars.local_date(clock.now()))[0]


def cover_chart(request: HttpRequest, code: str) -> HttpResponse:
    return HttpResponse(_history_chart(_line(request, code), always_cover=True))


def account_page(request: HttpRequest, code: str) -> HttpResponse:
    line = _line(request, code)
    account = line.account
    worths = by_limit(line.funds.lots).items()
    over = [(limit, -line.funds.room_under(limit)) for limit, _ in worths if limit and line.funds.room_under(limit) < 0]
    lodged = Balance.objects.filter(account=account).exclude(amount=0).select_related("account__service", "asset")
    held = effects.holdings(list(lodged.order_by("asset")), calendars.local_date(clock.now()))
    context = {
        "line": line,
        "account": account,
        "currency": line.currency,
        "chart": _history_chart(line),
        "held": held,
        "over": over,
    }
    return render(request, "clearing/margin.html", context | _explained(line.figure))


def figure_page(request: HttpRequest, pk: int) -> HttpResponse:
    figure = access.find(
        Figure.objects.select_related("account__member", "account__service", "run"), request.user, pk=pk
    )
    context = {"account": figure.account, "currency": figure.currency}
    return render(request, "clearing/margin_figure.html", context | _explained(figure))


def settlement_page(request: HttpRequest, pk: int) -> HttpResponse:
    settlement = access.find(Settlement.objects.select_related("account", "run"), request.user, pk=pk)
    lines = explain.cash_lines(settlement)
    context = {
        "cash": settlement,
        "lines": lines[:200],
        "count": len(lines),
        "made_good": settlement.made_good.select_related("settlement").order_by("pk"),
        "differences": settlement.differences.select_related("paid_with").order_by("pk"),
        "is_awaiting": settlement.awaited.exists(),
        "before": settlement.value - settlement.variation_margin,
        "adjustments": Adjustment.objects.filter(
            account=settlement.account, currency=settlement.currency, day=settlement.since
        ).order_by("pk"),
    }
    return render(request, "clearing/settlement.html", context)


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
                data = file.read() if file else forms.as_file(rows)
                answer = what_if.ask(data, account=account, options=Options(), actor=user, now=clock.now())
    context = {"form": form, "typed": typed, "answer": answer, "underlyings": forms.underlyings()}
    return render(request, "clearing/what_if.html", context | {"first_row": 0 if request.FILES else -1})


@require_POST
def run_now(request: HttpRequest) -> HttpResponse:
    runs.request(actor=actor(request), now=clock.now())
    messages.success(request, "Margin is being run again. Reload this page in a moment.")
    return redirect("margin")


urlpatterns = [
    path("", StandingList.as_view(), name="margin"),
    path("run/", run_now, name="margin-run"),
    path("what-if/", what_if_page, name="what-if"),
    path("figures/", FigureList.as_view(), name="margin-figures"),
    path("figures/<int:pk>/", figure_page, name="margin-figure"),
    path("cash/", SettlementList.as_view(), name="settlements"),
    path("cash/<int:pk>/", settlement_page, name="settlement"),
    path("accounts/<slug:code>/", account_page, name="account-margin"),
    path("accounts/<slug:code>/chart/", cover_chart, name="cover-chart"),
]
