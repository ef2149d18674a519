from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from django.contrib import messages
from django.db.models import F, QuerySet
from django.db.models.functions import Abs
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_POST

from clearing.registration.forms import DecisionForm, TradeFilter
from clearing.registration.selectors import outcomes, steps
from clearing.registration.services import affirmation, take_up
from clearing.registration.tables import TradeTable
from clearing.trades.files import exports
from clearing.trades.models import Contract, Trade
from clearing.trades.selectors import display, panels
from clearing.trades.selectors.panels import Place
from clearing.trades.selectors.sides import TradeForReader
from clearing.trades.views import TradingPage
from portal import access, audit, clock, timeline, words
from portal.errors import Refused
from portal.web.actions import actor, back, refusal_as_message, ticked_numbers


class TradeList(TradingPage):
    title = "Trades"
    about = "What was submitted for clearing, and what became of it."
    empty = "No trade has been submitted yet."
    template_name = "registration/trades.html"
    table_class = TradeTable
    filterset_class = TradeFilter
    totals = ("notional",)
    total_expressions = {"notional": Abs("position"), "currency": F("terms__currency")}
    optional_columns = ("trade_date",)
    has_saved_views = True

    def rows(self) -> QuerySet[Trade]:
        return Trade.objects.for_display().order_by("-id")

    def hidden_columns(self) -> list[str]:
        return [] if steps.may_answer(self.user) else ["tick"]

    def export_columns(self) -> Sequence[str]:
        return exports.TRADE_COLUMNS

    def export_row(self, row: Trade) -> Mapping[str, Any]:
        return TradeForReader.seen_by(row, self.user).row()


def _moments(trade: Trade) -> list[tuple[datetime, str]]:
    moments = [(trade.submitted_at, "Submitted")]
    if trade.decided_at:
        moments.append((trade.decided_at, trade.get_status_display()))
    elif trade.lapses_at:
        moments.append((trade.lapses_at, f"It lapses if it still waits for {trade.waits_for}"))
    return moments


def trade_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    trade = access.find(Trade.objects.for_display(), user, pk=pk)
    context = {
        "trade": trade,
        "side": TradeForReader.seen_by(trade, user),
        "terms": display.labelled_terms(trade.terms.value),
        "contracts": access.visible(Contract.objects.for_display().filter(trade=trade), user).order_by("pk"),
        "timeline": timeline.milestones(_moments(trade), clock.now(), trade.decided_at),
        "steps": steps.open_steps(trade, user),
        "history": audit.history(trade, user),
        "buttons": panels.for_place(Place.TRADE_BUTTONS, trade, user),
        "panels": panels.for_place(Place.TRADE_PANELS, trade, user),
    }
    return render(request, "registration/trade.html", context)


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


@require_POST
def answer_consents(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    accept = request.POST.get("decision") == "accept"
    with refusal_as_message(request):
        trades = take_up.answer(consent_ids=ticked_numbers(request), accept=accept, actor=user, now=clock.now())
        summary = outcomes.summary(trades, user)
        if accept and any(each.reason for each in trades):
            messages.error(request, summary)
        else:
            messages.success(request, summary)
    return back(request, reverse("consents"))
