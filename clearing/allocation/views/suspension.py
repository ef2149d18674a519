"""The pages of requests for suspension accounts."""

from typing import Any

from django.db.models import Count, Min, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing.allocation.forms import OpeningFilter, OpeningForm
from clearing.allocation.models import Opening
from clearing.allocation.selectors import paths
from clearing.allocation.selectors.steps import OPENING_REQUESTERS, OPENING_STEPS, open_steps_on_opening
from clearing.allocation.services import suspension
from clearing.allocation.tables import OpeningTable
from portal import access, audit, words, workflows
from portal.models import Account
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import ListPage


class OpeningList(ListPage):
    title = "Requests for suspension accounts"
    empty = "No suspension account has been asked for here. An FCM needs one for each executing party and service."
    template_name = "allocation/suspension_requests.html"
    table_class = OpeningTable
    filterset_class = OpeningFilter
    export = ("id", "member", "service", "party", "lei", "at", "status", "account", "reason")

    def rows(self) -> QuerySet[Opening]:
        return Opening.objects.select_related("member", "service", "account").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        may_ask = self.user.role in OPENING_REQUESTERS and bool(self.user.member and self.user.member.is_fcm)
        return [("Ask for one", reverse("suspension-new"))] if may_ask else []

    def extra_context(self) -> dict[str, Any]:
        waiting = self.visible().filter(status=Opening.Status.WAITING)
        accounts = access.visible(Account.objects.filter(kind=Account.Kind.SUSPENSION, is_open=True), self.user)
        totals = waiting.aggregate(count=Count("pk"), due_at=Min("due_at"))
        counted = words.count(totals["count"], "request waits", "requests wait")
        headline = f"{counted if totals['count'] else 'No request waits'} for operations."
        return {"headline": headline, "waiting": totals, "open_count": accounts.count()}


def request_page(request: HttpRequest, pk: int) -> HttpResponse:
    opening = access.find(Opening.objects.all(), request.user, pk=pk)
    user = actor(request)
    context = {
        "record": opening,
        "stages": paths.of_opening(opening),
        "actions": workflows.actions(OPENING_STEPS, open_steps_on_opening(opening, user), "suspension-step", pk),
        "history": audit.history(opening, user),
    }
    return render(request, "allocation/suspension_request.html", context)


take_step = steps.view({"open": suspension.open_account, "refuse": suspension.refuse}, "suspension-request")
new_request = steps.form_view(
    OpeningForm,
    suspension.request_account,
    OPENING_REQUESTERS,
    title="Ask for a suspension account",
    about="Only your available buffer margins it. Its party starts on manual take-up.",
    button="Ask for it",
)
