import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from clearing.offsets import hedges, reversals
from clearing.offsets.filters import HedgeFilter
from clearing.offsets.models import Hedge
from portal import access, audit
from portal.filters import DateInput
from portal.roles import INSTRUCTORS, Role
from portal.web import steps
from portal.web.actions import actor
from portal.web.fields import AmountField
from portal.web.lists import ListPage, Moment, Money, StatusColumn, Table


class HedgeTable(Table):
    reference = tables.Column("Hedge", linkify=True)
    status = StatusColumn()
    account = tables.Column(order_by="account__code")
    direction = tables.Column(orderable=False)
    notional = Money(orderable=False)
    product = tables.Column(order_by="terms__underlying")
    due_at = Moment("Confirm before")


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
        return [("Book a hedge", reverse("hedge-new"))] * (self.user.role == Role.OPERATIONS)


class HedgeForm(forms.Form):
    account = forms.CharField(label="The member's house account", max_length=32)
    direction = forms.ChoiceField(
        label="The member", choices=[("buy", "Buys protection"), ("sell", "Sells protection")]
    )
    reference = forms.CharField(label="Index or name", max_length=100)
    seniority = forms.ChoiceField(choices=[("senior", "Senior"), ("subordinated", "Subordinated")])
    maturity_date = forms.DateField(widget=DateInput)
    rate_pct = forms.DecimalField(label="Coupon, in percent", min_value=0, max_value=50, decimal_places=4)
    currency = forms.CharField(max_length=3, initial="EUR")
    notional = AmountField()
    upfront = AmountField(required=False, help_text="What the member pays; negative if it receives.")


def hedge_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    hedge = access.find(Hedge.objects.all(), user, pk=pk)
    may_answer = hedge.status == Hedge.Status.WAITING and user.role in (*INSTRUCTORS, Role.OPERATIONS)
    return render(
        request,
        "clearing/hedge.html",
        {"record": hedge, "may_answer": may_answer, "history": audit.history(hedge, user)},
    )


BOOK = steps.form_view(
    HedgeForm,
    hedges.book,
    [Role.OPERATIONS],
    title="Book a hedge",
    about="The member confirms it before the close.",
    button="Book it",
)
REVERSE = steps.form_view(
    forms.Form,
    reversals.start,
    INSTRUCTORS,
    title="Reverse the trade",
    button="Submit the opposite trade",
    about="An equal and opposite trade goes to the other member to affirm, and the two are then compressed. "
    "Its upfront goes back; coupons that have been paid do not.",
)
urlpatterns = [
    path("trades/<int:pk>/reverse/", REVERSE, name="trade-reverse"),
    path("hedges/", HedgeList.as_view(), name="hedges"),
    path("hedges/new/", BOOK, name="hedge-new"),
    path("hedges/<int:pk>/", hedge_page, name="hedge"),
    path("hedges/<int:pk>/<slug:verb>/", steps.view({"confirm": hedges.confirm, "reject": hedges.reject}, "hedge")),
]
