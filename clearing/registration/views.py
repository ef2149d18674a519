from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.db.models import F, QuerySet
from django.db.models.functions import Abs
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from clearing.registration.forms import DecisionForm, TradeFilter, TradeForm
from clearing.registration.selectors import outcomes, progress, steps
from clearing.registration.services import affirmation, take_up, typed
from clearing.registration.tables import TradeTable
from clearing.trades.files import exports
from clearing.trades.models import Contract, Trade
from clearing.trades.selectors import display, panels
from clearing.trades.selectors.panels import Place
from clearing.trades.selectors.roles import SUBMITTERS
from clearing.trades.selectors.sides import TradeForReader
from portal import access, audit, calendars, clock, words
from portal.errors import Refused
from portal.models import Desk, Upload
from portal.uploads import stages
from portal.web.actions import actor, back, refusal_as_message, refusal_on, ticked_numbers
from portal.web.lists import ListPage
from portal.web.navigation import Link


class TradeList(ListPage):
    title = "Trades"
    empty = "No trade has been submitted yet. Upload a file of trades, or type one in."
    template_name = "registration/trades.html"
    table_class = TradeTable
    filterset_class = TradeFilter
    totals = ("notional",)
    total_expressions = {"notional": Abs("position"), "currency": F("terms__currency")}
    optional_columns = ("trade_date", "own_desk", "submitted_at")
    has_saved_views = True

    def rows(self) -> QuerySet[Trade]:
        return Trade.objects.for_display().order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in SUBMITTERS:
            return []
        return [("Upload trades", reverse("upload-new", args=["trades"])), ("Type a trade", reverse("trade-new"))]

    @cached_property
    def overview(self) -> progress.Overview:
        return progress.overview(self.user, calendars.local_date(clock.now()))

    def extra_context(self) -> dict[str, Any]:
        return {"overview": self.overview, "desks": Desk.objects.filter(member=self.user.member_id)}

    def hidden_columns(self) -> list[str]:
        lists_decided = self.request.GET.get("status") in (Trade.Status.CLEARED, Trade.Status.REJECTED)
        has_work = steps.may_answer(self.user) and self.overview.unaffirmed and not lists_decided
        return [] if has_work else ["tick"]

    def export_columns(self) -> Sequence[str]:
        return exports.TRADE_COLUMNS

    def export_row(self, row: Trade) -> Mapping[str, Any]:
        return TradeForReader.seen_by(row, self.user).row()


def type_trade(request: HttpRequest) -> HttpResponse:
    """Take one trade from a form, and lead on to its preview."""
    user = actor(request)
    access.require(user, SUBMITTERS, "submit trades")
    now = clock.now()
    sent = request.POST if request.method == "POST" else None
    form = TradeForm(sent, initial=request.GET.dict(), user=user, today=calendars.local_date(now))
    if form.is_valid():
        with refusal_on(form):
            return redirect(typed.preview(row=form.row(), typed=form.as_typed(), actor=user, now=now))
    products = [Link(code, f"?product={code}", code == form.product) for code in TradeForm.PRODUCTS]
    context = {"form": form, "products": products, "stages": stages.before_sending(is_typed=True)}
    return render(request, "registration/type_trade.html", context)


def trade_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    trade = access.find(Trade.objects.for_display(), user, pk=pk)
    uploads = access.visible(Upload.objects.only("filename"), user)
    context = {
        "trade": trade,
        "side": TradeForReader.seen_by(trade, user),
        "terms": display.labelled_terms(trade.terms.value),
        "contracts": access.visible(Contract.objects.for_display().filter(trade=trade), user).order_by("pk"),
        "stages": progress.stages(trade, user),
        "upload": uploads.filter(pk=trade.upload_id).first() if trade.upload_id else None,
        "desks": Desk.objects.filter(member=user.member_id),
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
            if affirmed := outcomes.of_affirming(trades):
                messages.success(request, affirmed)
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
