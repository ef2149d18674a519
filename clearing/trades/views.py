from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from clearing.products.models import Reference
from clearing.trades import affirmation, ancestry, display, exports, filters, registration, tables
from clearing.trades.exports import Side
from clearing.trades.models import Contract, Tally, Trade
from clearing.trades.selectors import panels
from clearing.trades.selectors.panels import Place
from portal import access, audit, clock, timeline, words
from portal.errors import Refused
from portal.models import Account
from portal.roles import INSTRUCTORS, Role
from portal.web.actions import actor, back, refusal_as_message, ticked_numbers
from portal.web.lists import ListPage

MOST_MERGED = 16


class TradingPage(ListPage):
    def buttons(self) -> list[tuple[str, str]]:
        return [("Upload trades", reverse("upload-new", args=["trades"]))] * (self.user.role in registration.SUBMITTERS)


class Blotter(TradingPage):
    title = "Contracts"
    empty = "No contracts yet. They appear here when a trade clears."
    template_name = "clearing/blotter.html"
    table_class = tables.ContractTable
    filterset_class = filters.ContractFilter
    defaults = {"status": "live"}

    def rows(self) -> QuerySet[Contract]:
        return Contract.objects.for_display().order_by("-id")

    def visible(self) -> QuerySet[Contract]:
        """By the accounts' keys. A join would hide from the planner how large they are."""
        if not self.user.member_id:
            return super().visible()
        return self.rows().filter(account__in=[each.pk for each in access.visible(Account.objects.all(), self.user)])

    def newest(self, rows: QuerySet[Contract], most: int) -> QuerySet[Contract]:
        """From each account's own end of the index. Left to itself, the planner walks back through other members'."""
        held = access.visible(Tally.objects.filter(live__gt=0), self.user)
        code = self.request.GET.get("account", "")
        accounts = list((held.filter(account__code=code.upper()) if code else held).values_list("pk", flat=True))
        if self.request.GET.get("status", "live") != "live" or not 0 < len(accounts) <= MOST_MERGED:
            return rows[:most]
        # With plain equality it would drop the account from the order, and with it the reason to use that index.
        first, *others = (
            rows.filter(account__any=[each]).order_by("-account_id", "-pk").values_list("pk", flat=True)[:most]
            for each in accounts
        )
        return rows.filter(pk__in=sorted(first.union(*others, all=True) if others else first)[-most:])

    def hidden_columns(self) -> list[str]:
        ticks = [] if self.user.role in (*INSTRUCTORS, Role.OPERATIONS) else ["tick"]
        return ticks + ["status"] * (self.request.GET.get("status", "live") == "live")

    def export_columns(self) -> Sequence[str]:
        return exports.CONTRACT_COLUMNS

    def export_row(self, row: Contract) -> Mapping[str, Any]:
        return exports.contract_row(row)


class TradeList(TradingPage):
    title = "Trades"
    about = "What was submitted for clearing, and what became of it."
    empty = "No trade has been submitted yet."
    template_name = "clearing/trades.html"
    table_class = tables.TradeTable
    filterset_class = filters.TradeFilter

    def rows(self) -> QuerySet[Trade]:
        return Trade.objects.for_display().order_by("-id")

    def hidden_columns(self) -> list[str]:
        return [] if self.user.role in INSTRUCTORS else ["tick"]

    def export_columns(self) -> Sequence[str]:
        return exports.TRADE_COLUMNS

    def export_row(self, row: Trade) -> Mapping[str, Any]:
        return Side.seen_by(row, self.user).row()


def contract_page(request: HttpRequest, contract_id: str) -> HttpResponse:
    user = actor(request)
    contract = access.find(Contract.objects.for_display(), user, pk=Contract.number_in(contract_id))
    terms = contract.terms.value
    context = {
        "contract": contract,
        "terms": display.labelled(terms),
        "legs": display.legs(terms, contract.position, contract.rate, contract.trade_date),
        "trade": access.visible(Trade.objects.filter(pk=contract.trade_id or 0), user).first(),
        "facts": panels.for_place(Place.CONTRACT_FACTS, contract, user),
        "panels": panels.for_place(Place.CONTRACT_PANELS, contract, user),
        "listed": Reference.behind(contract.terms),
        "ancestors": ancestry.ancestors(contract, user),
        "descendants": ancestry.descendants(contract, user),
    }
    return render(request, "clearing/contract.html", context)


def _steps(trade: Trade) -> list[tuple[datetime, str]]:
    steps = [(trade.submitted_at, "Submitted")]
    if trade.decided_at:
        return [*steps, (trade.decided_at, trade.get_status_display())]
    return steps + (
        [(trade.lapses_at, f"It lapses if it still waits for {trade.waits_for}")] if trade.lapses_at else []
    )


def trade_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    trade = access.find(Trade.objects.for_display(), user, pk=pk)
    context = {
        "trade": trade,
        "side": Side.seen_by(trade, user),
        "terms": display.labelled(trade.terms.value),
        "contracts": access.visible(Contract.objects.for_display().filter(trade=trade), user).order_by("pk"),
        "timeline": timeline.milestones(_steps(trade), clock.now(), trade.decided_at),
        "may_decide": trade.awaits_affirmation and user.role in INSTRUCTORS,
        "history": audit.history(trade, user),
        "buttons": panels.for_place(Place.TRADE_BUTTONS, trade, user),
        "panels": panels.for_place(Place.TRADE_PANELS, trade, user),
    }
    return render(request, "clearing/trade.html", context)


class DecisionForm(forms.Form):
    decision = forms.ChoiceField(choices=[("affirm", "Affirm"), ("decline", "Decline")])
    desk = forms.CharField(required=False, max_length=40)
    reason = forms.CharField(required=False, max_length=200)


@require_POST
def decide(request: HttpRequest) -> HttpResponse:
    form = DecisionForm(request.POST)
    trade_ids = ticked_numbers(request)
    user = actor(request)
    now = clock.now()
    with refusal_as_message(request):
        if not form.is_valid():
            raise Refused(
                "invalid", "Affirm or decline, with a desk of at most 40 characters or a reason of at most 200."
            )
        if form.cleaned_data["decision"] == "affirm":
            trades = affirmation.affirm(trade_ids=trade_ids, desk=form.cleaned_data["desk"], actor=user, now=now)
            rejected = [trade for trade in trades if trade.status == Trade.Status.REJECTED]
            if cleared := len(trades) - len(rejected):
                messages.success(request, f"{words.count(cleared, 'trade')} affirmed and cleared.")
            if rejected:
                names = words.listed(map(str, rejected), "and")
                messages.error(request, f"Rejected: {names}. {rejected[0]}: {rejected[0].reason_for(user)}")
        else:
            trades = affirmation.decline(trade_ids=trade_ids, reason=form.cleaned_data["reason"], actor=user, now=now)
            messages.success(request, f"{words.count(len(trades), 'trade')} will not be cleared.")
    return back(request, reverse("trades"))


urlpatterns = [
    path("contracts/", Blotter.as_view(), name="contracts"),
    path("contracts/<slug:contract_id>/", contract_page, name="contract"),
    path("trades/", TradeList.as_view(), name="trades"),
    path("trades/decide/", decide, name="trades-decide"),
    path("trades/<int:pk>/", trade_page, name="trade"),
]
