from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.db.models.functions import Least
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from collateral import details, drafting, effects, filters, services, steps, tables
from collateral.forms import InstructionForm
from collateral.models import Instruction, Payment
from portal import access, audit, calendars, clock, idempotency, words
from portal.errors import Refused
from portal.roles import INSTRUCTORS, Role
from portal.web.actions import actor, back, refusal_as_message, refusal_on, ticked_numbers
from portal.web.lists import ListPage


class CollateralPage(ListPage):
    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in INSTRUCTORS:
            return []
        return [("New instruction", reverse("instruction-new")), ("Upload", reverse("upload-new", args=["collateral"]))]


class InstructionList(CollateralPage):
    title = "Instructions"
    about = "One user enters an instruction, a second authorises it, and treasury approves it."
    empty = "No instruction has been entered yet."
    template_name = "collateral/instructions.html"
    table_class: Any = tables.InstructionTable
    filterset_class: Any = filters.InstructionFilter
    export = (
        *("id", "type", "account__code", "asset__code", "amount", "value_date", "reference"),
        *(
            "status",
            "entered_by__username",
            "entered_at",
            "reason",
            "to_account__code",
            "new_asset__code",
            "new_amount",
        ),
    )

    def rows(self) -> QuerySet[Instruction]:
        return Instruction.objects.whole().order_by("-id")

    def hidden_columns(self) -> list[str]:
        return [] if self.user.role in (Role.AUTHORISER, Role.TREASURY) else ["tick"]


class TreasuryQueue(InstructionList):
    title = "Approval queue"
    about = "Authorised instructions, earliest deadline first, each with the excess that it would leave."
    empty = "No instruction awaits approval."
    roles = (Role.TREASURY,)
    table_class = tables.QueueTable
    filterset_class = filters.QueueFilter

    def rows(self) -> QuerySet[Instruction]:
        waiting = super().rows().filter(status=Instruction.Status.AUTHORISED)
        return waiting.order_by("value_date", Least("asset__cut_off", "new_asset__cut_off"), "id")

    def shown(self, rows: Sequence[Any]) -> Sequence[Any]:
        for row, effect in zip(rows, effects.of(rows, calendars.local_date(clock.now())), strict=True):
            row.effect = effect
        return rows

    def extra_context(self) -> dict[str, Any]:
        return {"changes": details.with_standing().filter(status=Instruction.Status.AUTHORISED).order_by("pk")}


def new(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    access.require(user, INSTRUCTORS, "enter an instruction")
    initial = {name: request.GET[name] for name in ("type", "account", "asset") if name in request.GET}
    form = InstructionForm(user, request.POST or None, initial=initial)
    if form.is_valid():
        with refusal_on(form):
            number = idempotency.once(
                user,
                idempotency.digest(form.cleaned_data),
                None,
                lambda: services.enter(**form.instruction(), actor=user, now=clock.now()).pk,
            )
            messages.success(request, "Entered. A second user must now authorise it.")
            return redirect("instruction", number)
    return render(request, "collateral/new.html", {"form": form})


def preview(request: HttpRequest) -> HttpResponse:
    """What the form would do, as it is typed. Before there is an amount, it shows what the account allows."""
    user = actor(request)
    now = clock.now()
    context = dict[str, Any]()
    access.require(user, INSTRUCTORS, "enter an instruction")
    form = InstructionForm(user, request.GET)
    form.is_valid()
    if {"type", "account", "asset"} <= form.cleaned_data.keys():
        fields = form.instruction()
        is_whole = all(
            fields.get(name, name != "amount") for name in ("amount", "to_account", "new_asset", "new_amount")
        )
        if not is_whole:
            kind = "deposit" if fields["type"] == "deposit" else "withdrawal"
            fields = {
                "type": kind,
                "account": fields["account"],
                "asset": fields["asset"],
                "amount": fields.get("amount") or Decimal(1),
            }
        try:
            instruction = drafting.draft(**fields, actor=user, now=now)
            context = {"instruction": instruction, "effect": effects.of([instruction], calendars.local_date(now))[0]}
            context["limits_only"] = not is_whole
        except Refused as refusal:
            context = {"refusal": refusal.message}
    return render(request, "collateral/effect.html", context)


def detail(request: HttpRequest, pk: int) -> HttpResponse:
    instruction = access.find(Instruction.objects.whole(), request.user, pk=pk)
    context: dict[str, Any] = {"record": instruction, "history": audit.history(instruction, actor(request))}
    if instruction.is_open:
        (context["effect"],) = effects.of([instruction], calendars.local_date(clock.now()))
        if instruction.takes_out and instruction.asset.is_cash and not instruction.to_account:
            with suppress(Refused):
                context["paid_to"] = details.for_payment(instruction.account, instruction.asset_id)
    elif instruction.entry_id and (payment := Payment.objects.filter(line__entry=instruction.entry_id).first()):
        context["paid_to"] = payment.details
    context["cash_in"] = next((leg.asset for leg in instruction.legs if leg.amount > 0 and leg.asset.is_cash), None)
    return render(request, "collateral/instruction.html", context)


@require_POST
def step(request: HttpRequest, pk: int, verb: str) -> HttpResponse:
    if verb not in steps.STEPS:
        raise Http404
    with refusal_as_message(request):
        done = services.step(
            verb, instruction_id=pk, reason=request.POST.get("reason", ""), actor=actor(request), now=clock.now()
        )
        messages.success(request, f"{done.get_status_display()}: {done.summary}, value {done.value_date}.")
    return back(request, reverse("instruction", args=[pk]))


@require_POST
def step_each(request: HttpRequest) -> HttpResponse:
    if (verb := request.POST.get("verb", "")) not in steps.STEPS:
        raise Http404
    with refusal_as_message(request):
        outcomes = services.step_each(
            verb,
            instruction_ids=ticked_numbers(request),
            reason=request.POST.get("reason", ""),
            actor=actor(request),
            now=clock.now(),
        )
        if done := [each for each, refusal in outcomes.items() if refusal is None]:
            messages.success(request, f"{done[0].get_status_display()}: {words.count(len(done), 'instruction')}.")
        for each, refusal in outcomes.items():
            if refusal:
                messages.error(request, f"{each}: {refusal.message}")
    return back(request, reverse("instructions"))


urlpatterns = [
    path("instructions/", InstructionList.as_view(), name="instructions"),
    path("instructions/new/", new, name="instruction-new"),
    path("instructions/preview/", preview, name="instruction-preview"),
    path("instructions/ticked/", step_each, name="instructions-step"),
    path("instructions/<int:pk>/", detail, name="instruction"),
    path("instructions/<int:pk>/<slug:verb>/", step, name="instruction-step"),
    path("queue/", TreasuryQueue.as_view(), name="treasury-queue"),
]
