import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from clearing.allocation import suspension
from clearing.allocation.filters import OpeningFilter
from clearing.allocation.forms import OpeningForm
from clearing.allocation.models import Opening
from portal import access, audit
from portal.roles import INSTRUCTORS
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import ListPage, Moment, StatusColumn, Table


class OpeningTable(Table):
    party = tables.Column("Executing party", linkify=True)
    member = tables.Column()
    service = tables.Column()
    at = Moment("Asked for")
    status = StatusColumn()
    account = tables.Column()


class OpeningList(ListPage):
    title = "Requests for suspension accounts"
    about = "An FCM needs one for each executing party and service."
    empty = "None has been asked for here. Those that are open are under Accounts."
    table_class = OpeningTable
    filterset_class = OpeningFilter
    export = ("id", "member", "service", "party", "lei", "at", "status", "account", "reason")

    def rows(self) -> QuerySet[Opening]:
        return Opening.objects.select_related("member", "service", "account").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        may_ask = self.user.role in INSTRUCTORS and bool(self.user.member and self.user.member.is_fcm)
        return [("Ask for one", reverse("suspension-new"))] * may_ask


def request_page(request: HttpRequest, pk: int) -> HttpResponse:
    opening = access.find(Opening.objects.all(), request.user, pk=pk)
    context = {"record": opening, "history": audit.history(opening, actor(request))}
    return render(request, "clearing/suspension_request.html", context)


STEPS = steps.view({"open": suspension.open_account, "refuse": suspension.refuse}, "suspension-request")
NEW = steps.form_view(
    OpeningForm,
    suspension.request,
    INSTRUCTORS,
    title="Ask for a suspension account",
    about="Only your available buffer margins it. Its party starts on manual take-up.",
    button="Ask for it",
)
urlpatterns = [
    path("suspension/", OpeningList.as_view(), name="suspension-requests"),
    path("suspension/new/", NEW, name="suspension-new"),
    path("suspension/<int:pk>/", request_page, name="suspension-request"),
    path("suspension/<int:pk>/<slug:verb>/", STEPS),
]
