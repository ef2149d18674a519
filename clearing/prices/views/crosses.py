"""Firm Days, their cross trades, and the compliance list."""

import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from clearing.prices import crosses, firm_days
from clearing.prices.filters import CrossFilter, FirmDayFilter, MissFilter
from clearing.prices.models import Cross, FirmDay, Miss
from portal import access, audit
from portal.filters import DateInput
from portal.roles import INSTRUCTORS, Role
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import RIGHT, WRAPS, Day, ListPage, Moment, Money, Number, StatusColumn, Table


class CrossTable(Table):
    reference = tables.Column("Cross", linkify=True, order_by="pk")
    status = StatusColumn()
    product = tables.Column("Product", "fixing__product", order_by="fixing__terms__underlying")
    seller = tables.Column()
    buyer = tables.Column()
    notional = Money()
    price = tables.Column(attrs=RIGHT)
    due_at = Moment("Confirm by")


class CrossList(ListPage):
    title = "Cross trades"
    about = (
        "On a Firm Day, two members whose quotes cross must trade with each other, and confirm by the next day's close."
    )
    empty = "No quotes have crossed on a Firm Day."
    table_class = CrossTable
    filterset_class = CrossFilter
    export = (
        *("reference", "trade_date", "product", "seller", "buyer", "notional", "currency", "price"),
        *("initial_payment", "status", "due_at", "sellers_reference", "buyers_reference"),
    )

    def rows(self) -> QuerySet[Cross]:
        return crosses.every().order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        firm = [("Firm Days", reverse("firm-days"))] * (self.user.role == Role.RISK)
        return [("Compliance list", reverse("price-misses")), *firm]


def cross_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    cross = access.find(crosses.every(), user, pk=pk)
    may_confirm = cross.status == Cross.Status.DUE and user.role in INSTRUCTORS and user.member_id in cross.unconfirmed
    context = {"record": cross, "may_confirm": may_confirm, "payment": abs(cross.initial_payment)}
    return render(request, "clearing/cross.html", context | {"history": audit.history(cross, user)})


class MissTable(Table):
    day = Day()
    member = tables.Column()
    kind = tables.Column("Missed")
    count = Number("How many")
    detail = tables.Column(attrs=WRAPS, orderable=False)


class MissList(ListPage):
    title = "Missed prices and crosses"
    about = "For compliance. A miss can lead to disciplinary proceedings, and never to a default."
    empty = "Nothing has been missed."
    table_class = MissTable
    filterset_class = MissFilter
    export = ("day", "member", "kind", "count", "detail")

    def rows(self) -> QuerySet[Miss]:
        return Miss.objects.select_related("member").order_by("-id")


class FirmDayTable(Table):
    date = Day()


class FirmDayList(ListPage):
    title = "Firm Days"
    about = "The year's 30, beside each quarter's last Clearing Day. Only risk staff see them before the window closes."
    empty = "They are drawn when the year's first window closes."
    roles = (Role.RISK,)
    table_class = FirmDayTable
    filterset_class = FirmDayFilter
    export = ("date",)

    def rows(self) -> QuerySet[FirmDay]:
        return FirmDay.objects.order_by("-date")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Choose one", reverse("firm-day-new"))]


class FirmDayForm(forms.Form):
    date = forms.DateField(widget=DateInput)


CHOOSE = steps.form_view(
    FirmDayForm,
    firm_days.choose,
    [Role.RISK],
    title="Choose a Firm Day",
    about="It takes the place of one that was drawn.",
    button="Choose it",
    then="firm-days",
)
urlpatterns = [
    path("crosses/", CrossList.as_view(), name="crosses"),
    path("crosses/<int:pk>/", cross_page, name="cross"),
    path("crosses/<int:pk>/<slug:verb>/", steps.view({"confirm": crosses.confirm}, "cross")),
    path("misses/", MissList.as_view(), name="price-misses"),
    path("firm-days/", FirmDayList.as_view(), name="firm-days"),
    path("firm-days/new/", CHOOSE, name="firm-day-new"),
]
