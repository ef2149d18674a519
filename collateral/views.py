from collections.abc import Mapping
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from collateral import calls, filters, services, tables
from collateral.forms import InstructionForm
from collateral.models import Asset, Balance, Call, Instruction, Line
from portal import access, audit, clock, idempotency, words
from portal.roles import INSTRUCTORS, Role
from portal.web.actions import actor, back, refusal_as_message, refusal_on, ticked_numbers
from portal.web.lists import ListPage


class CollateralPage(ListPage):
    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in INSTRUCTORS:
            return []
        return [
            ("Deposit or withdraw", reverse("instruction-new")),
            ("Upload", reverse("upload-new", args=["collateral"])),
        ]


class BalanceList(CollateralPage):
    title = "Balances"
    empty = "Nothing is lodged yet. A deposit shows here once treasury has approved it."
    table_class = tables.BalanceTable
    filterset_class = filters.BalanceFilter
    export = ("account__code", "asset__code", "amount", "reserved", "available")

    def rows(self) -> QuerySet[Balance]:
        return Balance.objects.select_related("account", "asset").order_by("account__code", "asset")


class InstructionList(CollateralPage):
    title = "Instructions"
    about = "One user enters an instruction, a second authorises it, and treasury approves it."
    empty = "No instruction has been entered yet."
    table_class = tables.InstructionTable
    filterset_class: Any = filters.InstructionFilter
    export = (
        *("id", "type", "account__code", "asset__code", "amount", "value_date", "reference"),
        *("status", "entered_by__username", "entered_at", "reason"),
    )

    def rows(self) -> QuerySet[Instruction]:
        return Instruction.objects.select_related("account", "asset", "entered_by").order_by("-id")


class TreasuryQueue(InstructionList):
    title = "Approval queue"
    about = "Authorised instructions, earliest value date first. Open one to reject it."
    empty = "Nothing awaits approval."
    roles = (Role.TREASURY,)
    filterset_class = filters.QueueFilter

    def rows(self) -> QuerySet[Instruction]:
        return super().rows().filter(status=Instruction.Status.AUTHORISED).order_by("value_date", "id")


class LedgerList(ListPage):
    title = "Ledger"
    about = "Every posting. A mistake is mended by a further entry, never by changing one."
    empty = "Nothing has been posted yet."
    table_class = tables.LineTable
    filterset_class = filters.LineFilter
    export = ("entry__pk", "at", "value_date", "book", "account__code", "asset__code", "amount", "narrative")

    def rows(self) -> QuerySet[Line]:
        return Line.objects.select_related("entry", "account", "asset").order_by("-id")

    def export_row(self, row: Line) -> Mapping[str, Any]:
        entry = row.entry
        return {**super().export_row(row), "at": entry.at, "value_date": entry.value_date, "narrative": entry.narrative}


class CallList(ListPage):
    title = "Calls"
    about = "What members pay and are paid. A margin shortfall can also be met by a deposit."
    empty = "Nothing has been called."
    template_name = "collateral/calls.html"
    table_class = tables.CallTable
    filterset_class = filters.CallFilter
    export = (
        "id",
        "day",
        "round",
        "purpose",
        "account__code",
        "asset__code",
        "amount",
        "due_at",
        "status",
        "closed_at",
    )

    def rows(self) -> QuerySet[Call]:
        return Call.objects.select_related("account", "asset").order_by("-id")

    def hidden_columns(self) -> list[str]:
        return [] if self.user.role == Role.TREASURY else ["tick"]


@require_POST
def confirm_calls(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        paid = calls.confirm(call_ids=ticked_numbers(request), actor=actor(request), now=clock.now())
        messages.success(request, f"{words.count(len(paid), 'payment')} posted.")
    return back(request, reverse("calls"))


def new(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    access.require(user, INSTRUCTORS, "enter an instruction")
    initial = {name: request.GET[name] for name in ("type", "account", "asset") if name in request.GET}
    form = InstructionForm(user, request.POST or None, initial=initial)
    if form.is_valid():
        fields = dict(form.cleaned_data)
        key = idempotency.digest(form.cleaned_data)
        del fields["key"]
        with refusal_on(form):
            number = idempotency.once(user, key, None, lambda: services.enter(**fields, actor=user, now=clock.now()).pk)
            messages.success(request, "Entered. A second user must now authorise it.")
            return redirect("instruction", number)
    balances = access.visible(Balance.objects.select_related("account"), user).order_by("account__code", "asset")
    return render(request, "collateral/new.html", {"form": form, "balances": balances, "assets": Asset.objects.all()})


def detail(request: HttpRequest, pk: int) -> HttpResponse:
    instruction = access.find(Instruction.objects.select_related("account", "asset"), request.user, pk=pk)
    context = {
        "instruction": instruction,
        "balance": Balance.objects.filter(account=instruction.account, asset=instruction.asset).first(),
        "history": audit.history(instruction, actor(request)),
    }
    return render(request, "collateral/instruction.html", context)


@require_POST
def step(request: HttpRequest, pk: int, verb: str) -> HttpResponse:
    if verb not in services.STEPS:
        raise Http404
    reason = {"reason": request.POST.get("reason", "")} if verb == "reject" else {}
    with refusal_as_message(request):
        instruction = services.STEPS[verb](instruction_id=pk, actor=actor(request), now=clock.now(), **reason)
        messages.success(
            request, f"{instruction.get_status_display()}: {instruction.summary}, value {instruction.value_date}."
        )
    return back(request, reverse("instruction", args=[pk]))


urlpatterns = [
    path("balances/", BalanceList.as_view(), name="balances"),
    path("instructions/", InstructionList.as_view(), name="instructions"),
    path("instructions/new/", new, name="instruction-new"),
    path("instructions/<int:pk>/", detail, name="instruction"),
    path("instructions/<int:pk>/<slug:verb>/", step, name="instruction-step"),
    path("queue/", TreasuryQueue.as_view(), name="treasury-queue"),
    path("calls/", CallList.as_view(), name="calls"),
    path("calls/confirm/", confirm_calls, name="calls-confirm"),
    path("ledger/", LedgerList.as_view(), name="ledger"),
]
