from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_POST

from collateral.forms import CallFilter
from collateral.models import Call
from collateral.selectors import calls, steps
from collateral.services import call_payments, sandbox_banks
from collateral.tables import CallTable
from portal import clock, words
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
    table_class = CallTable
    filterset_class = CallFilter
    export = (
        *("id", "day", "round", "purpose", "account__code", "asset__code", "amount"),
        *("due_at", "status", "closed_at", "standing", "payment_reference", "pay_to_iban", "pay_to_bic"),
    )

    def rows(self) -> QuerySet[Call]:
        return calls.with_standing().order_by("-id")

    def hidden_columns(self) -> list[str]:
        return [] if calls.may_confirm(self.user) else ["tick"]

    def extra_context(self) -> dict[str, Any]:
        return {
            "confirm_step": calls.STEPS["confirm"] if calls.may_confirm(self.user) else None,
            "may_rehearse": self.user.role in steps.ENTERING_ROLES,
        }


@require_POST
def confirm(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        paid = call_payments.confirm(call_ids=ticked_numbers(request), actor=actor(request), now=clock.now())
        messages.success(request, f"{words.count(len(paid), 'payment')} posted.")
    return back(request, reverse("calls"))


@require_POST
def rehearse(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        sandbox_banks.rehearse_failure(bank_pays="pays" in request.POST, actor=actor(request), now=clock.now())
    return back(request, reverse("calls"))
