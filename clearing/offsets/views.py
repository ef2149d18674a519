from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing.offsets.forms import HedgeFilter, HedgeForm
from clearing.offsets.models import Hedge
from clearing.offsets.selectors import steps
from clearing.offsets.services import hedges, reversals
from clearing.offsets.tables import HedgeTable
from portal import access, audit, words
from portal.web import steps as web_steps
from portal.web.actions import actor
from portal.web.lists import ListPage


class HedgeList(ListPage):
    title = "Hedges"
    about = "CDS that the house has dealt with a member. Once confirmed, one novates after the next Morning Call."
    empty = "The house has booked no hedge. One that it books shows here, and on Today, to be confirmed."
    template_name = "offsets/hedges.html"
    table_class = HedgeTable
    filterset_class = HedgeFilter
    export = ("reference", "status", "account", "direction", "notional", "product", "upfront", "trade_date", "reason")

    def rows(self) -> QuerySet[Hedge]:
        return Hedge.objects.select_related("account", "terms").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Book a hedge", reverse("hedge-new"))] if self.user.role in steps.HEDGE_BOOKERS else []

    def extra_context(self) -> dict[str, Any]:
        waiting = self.visible().filter(status=Hedge.Status.WAITING).order_by("due_at", "pk")
        headline = f"{words.count(waiting.count(), 'hedge')} to be confirmed."
        return {"headline": headline, "first_due": waiting.first()}


def hedge_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    hedge = access.find(Hedge.objects.all(), user, pk=pk)
    actions = {action.verb: action for action in steps.hedge_actions(hedge, user)}
    context = {
        "hedge": hedge,
        "stages": steps.hedge_path(hedge),
        "confirming": actions.pop("confirm", None),
        "actions": list(actions.values()),
        "history": audit.history(hedge, user),
    }
    return render(request, "offsets/hedge.html", context)


take_hedge_step = web_steps.view({"confirm": hedges.confirm, "reject": hedges.reject}, "hedge")


book_hedge = web_steps.form_view(
    HedgeForm,
    hedges.book,
    steps.HEDGE_BOOKERS,
    title="Book a hedge",
    about="The member confirms it before the close.",
    button="Book it",
)


reverse_trade = web_steps.form_view(
    forms.Form,
    reversals.start,
    steps.REVERSE.roles,
    title="Reverse the trade",
    button="Submit the opposite trade",
    about="An equal and opposite trade goes to the other member to affirm, and the two are then compressed. "
    "Its upfront goes back; coupons that have been paid do not.",
)
