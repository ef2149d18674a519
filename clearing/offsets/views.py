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
from portal import access, audit
from portal.web import steps as web_steps
from portal.web.actions import actor
from portal.web.lists import ListPage


class HedgeList(ListPage):
    title = "Hedges"
    about = "CDS that the house has dealt with a member. Once confirmed, one novates after the next Morning Call."
    empty = "The house has booked none."
    table_class = HedgeTable
    filterset_class = HedgeFilter
    export = ("reference", "status", "account", "direction", "notional", "product", "upfront", "trade_date", "reason")

    def rows(self) -> QuerySet[Hedge]:
        return Hedge.objects.select_related("account", "terms").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Book a hedge", reverse("hedge-new"))] if self.user.role in steps.HEDGE_BOOKERS else []


def hedge_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    hedge = access.find(Hedge.objects.all(), user, pk=pk)
    context = {"hedge": hedge, "actions": steps.hedge_actions(hedge, user), "history": audit.history(hedge, user)}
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
