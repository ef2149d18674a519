from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_POST

from collateral.forms import CallFilter
from collateral.models import Call
from collateral.selectors import calls, progress, steps
from collateral.services import call_payments, sandbox_banks
from collateral.tables import CallTable
from collateral.views import answers
from collateral.views.pages import AnsweringList
from portal import access, audit, clock, words
from portal.web.actions import actor, back, refusal_as_message, ticked_numbers

MOST_TO_PAY_SHOWN = 20


class CallList(AnsweringList):
    title = "Calls"
    empty = "Nothing has been called. Each morning's cash and any shortfall of margin will be listed here."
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
        due = list(self.visible().filter(status=Call.Status.DUE).order_by("due_at", "pk"))
        is_staff = self.user.is_house_staff
        to_pay = [] if is_staff else [call for call in due if call.amount > 0]
        return {
            "lead": answers.for_houses_calls(due) if is_staff else answers.for_members_calls(due),
            "to_pay": to_pay[:MOST_TO_PAY_SHOWN],
            "more_to_pay": len(to_pay[MOST_TO_PAY_SHOWN:]),
            "confirm_step": calls.STEPS["confirm"] if due and calls.may_confirm(self.user) else None,
            "may_enter": self.user.role in steps.ENTERING_ROLES,
        }


def call_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    call = access.find(calls.with_standing(), user, pk=pk)
    context = {
        "call": call,
        "lead": answers.for_call(call),
        "stages": progress.call_stages(call),
        "history": audit.history(call, user),
        "may_confirm": calls.may_confirm(user) and calls.is_confirmable(call),
    }
    return render(request, "collateral/call.html", context)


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
