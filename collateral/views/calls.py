from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from collateral import calls, filters, tables
from collateral.models import Call
from portal import clock, words
from portal.roles import Role
from portal.web.actions import actor, back, refusal_as_message, ticked_numbers
from portal.web.lists import ListPage


class CallList(ListPage):
    title = "Calls"
    about = (
        "What members pay and are paid. Quote the reference. A margin call can also be met by a deposit. "
        "Cash whose currency is shut is due on the next day that it opens."
    )
    empty = "Nothing has been called."
    template_name = "collateral/calls.html"
    table_class = tables.CallTable
    filterset_class = filters.CallFilter
    export = (
        *("id", "day", "round", "purpose", "account__code", "asset__code", "amount"),
        *("due_at", "status", "closed_at", "standing", "payment_reference", "pay_to_iban", "pay_to_bic"),
    )

    def rows(self) -> QuerySet[Call]:
        return calls.with_standing().order_by("-id")

    def hidden_columns(self) -> list[str]:
        return [] if self.user.role == Role.TREASURY else ["tick"]


@require_POST
def confirm(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        paid = calls.confirm(call_ids=ticked_numbers(request), actor=actor(request), now=clock.now())
        messages.success(request, f"{words.count(len(paid), 'payment')} posted.")
    return back(request, reverse("calls"))


@require_POST
def rehearse(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        calls.rehearse_failure(bank_pays="pays" in request.POST, actor=actor(request), now=clock.now())
    return back(request, reverse("calls"))


urlpatterns = [
    path("calls/", CallList.as_view(), name="calls"),
    path("calls/confirm/", confirm, name="calls-confirm"),
    path("calls/rehearse/", rehearse, name="calls-rehearse"),
]
