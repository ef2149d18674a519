from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.db.models.functions import Least
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from collateral.forms import InstructionFilter, InstructionForm, QueueFilter
from collateral.models import Instruction
from collateral.selectors import previews, settlement_details, steps, validation
from collateral.services import instructions
from collateral.tables import InstructionTable, QueueTable
from portal import access, audit, calendars, clock, idempotency, words
from portal.errors import Refused
from portal.web.actions import actor, back, refusal_as_message, refusal_on, ticked_numbers
from portal.web.lists import ListPage


class CollateralPage(ListPage):
    """A list that offers to enter or upload instructions."""

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in steps.ENTERING_ROLES:
            return []
        return [("New instruction", reverse("instruction-new")), ("Upload", reverse("upload-new", args=["collateral"]))]


class InstructionList(CollateralPage):
    title = "Instructions"
    about = "One user enters an instruction, a second authorises it, and treasury approves it."
    empty = "No instruction has been entered yet."
    template_name = "collateral/instructions.html"
    table_class: Any = InstructionTable
    filterset_class: Any = InstructionFilter
    export = (
        *("id", "type", "account__code", "asset__code", "amount", "value_date", "reference", "status"),
        *("entered_by__username", "entered_at", "reason", "to_account__code", "new_asset__code", "new_amount"),
    )

    def rows(self) -> QuerySet[Instruction]:
        return Instruction.objects.whole().order_by("-id")

    def hidden_columns(self) -> list[str]:
        return [] if steps.bulk_verbs(self.user) else ["tick"]

    def shown(self, rows: Sequence[Any]) -> Sequence[Any]:
        for row in rows:
            row.offered = steps.row_actions(row, self.user)
        return rows

    def extra_context(self) -> dict[str, Any]:
        return {"bulk_verbs": steps.bulk_verbs(self.user)}


class TreasuryQueue(InstructionList):
    title = "Approval queue"
    about = "Authorised instructions, earliest deadline first, each with the excess that it would leave."
    empty = "No instruction awaits approval."
    roles = steps.STEPS["approve"].roles
    table_class = QueueTable
    filterset_class = QueueFilter

    def rows(self) -> QuerySet[Instruction]:
        waiting = super().rows().filter(status__in=steps.STEPS["approve"].statuses)
        return waiting.order_by("value_date", Least("asset__cut_off", "new_asset__cut_off"), "id")

    def shown(self, rows: Sequence[Any]) -> Sequence[Any]:
        for row, effect in zip(rows, previews.effects_on_cover(rows, calendars.local_date(clock.now())), strict=True):
            row.effect = effect
        return super().shown(rows)

    def extra_context(self) -> dict[str, Any]:
        changes = settlement_details.with_standing().filter(status__in=steps.STEPS["approve"].statuses).order_by("pk")
        return super().extra_context() | {"changes": changes}


def new(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    access.require(user, steps.ENTERING_ROLES, "enter an instruction")
    initial = {name: request.GET[name] for name in ("type", "account", "asset") if name in request.GET}
    form = InstructionForm(user, request.POST or None, initial=initial)
    if form.is_valid():
        with refusal_on(form):
            number = idempotency.once(
                user,
                idempotency.digest(form.cleaned_data),
                None,
                lambda: instructions.enter(**form.instruction(), actor=user, now=clock.now()).pk,
            )
            messages.success(request, "Entered. A second user must now authorise it.")
            return redirect("instruction", number)
    return render(request, "collateral/instruction_new.html", {"form": form})


def preview(request: HttpRequest) -> HttpResponse:
    """Show what the form would do, as it is typed. Before it is complete, show what the account allows."""
    user = actor(request)
    now = clock.now()
    context: dict[str, Any] = {}
    access.require(user, steps.ENTERING_ROLES, "enter an instruction")
    form = InstructionForm(user, request.GET)
    form.is_valid()
    if {"type", "account", "asset"} <= form.cleaned_data.keys():
        fields = form.instruction()
        # A field that this type of instruction does not use is absent, and one that is still to be filled in is empty.
        extras = [fields[name] for name in ("to_account", "new_asset", "new_amount") if name in fields]
        is_whole = bool(fields.get("amount")) and all(extras)
        if not is_whole:
            kind = "deposit" if fields["type"] == "deposit" else "withdrawal"
            fields = {
                "type": kind,
                "account": fields["account"],
                "asset": fields["asset"],
                "amount": fields.get("amount") or Decimal(1),
            }
        try:
            instruction = validation.build_instruction(**fields, actor=user, now=now)
            context = {
                "instruction": instruction,
                "effect": previews.effects_on_cover([instruction], calendars.local_date(now))[0],
            }
            context["limits_only"] = not is_whole
        except Refused as refusal:
            context = {"refusal": refusal.message}
    return render(request, "collateral/effect.html", context)


def detail(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    instruction = access.find(Instruction.objects.whole(), user, pk=pk)
    context: dict[str, Any] = {
        "record": instruction,
        "history": audit.history(instruction, user),
        "actions": steps.page_actions(instruction, user),
        "paid_to": settlement_details.for_instruction(instruction),
        "cash_in": next((leg.asset for leg in instruction.legs if leg.amount > 0 and leg.asset.is_cash), None),
    }
    if instruction.is_open:
        context["effect"] = previews.effects_on_cover([instruction], calendars.local_date(clock.now()))[0]
    return render(request, "collateral/instruction.html", context)


@require_POST
def step(request: HttpRequest, pk: int, verb: str) -> HttpResponse:
    if verb not in steps.STEPS:
        raise Http404
    with refusal_as_message(request):
        done = instructions.step(
            verb, instruction_id=pk, reason=request.POST.get("reason", ""), actor=actor(request), now=clock.now()
        )
        messages.success(request, f"{done.get_status_display()}: {done.summary}, value {done.value_date}.")
    return back(request, reverse("instruction", args=[pk]))


@require_POST
def step_each(request: HttpRequest) -> HttpResponse:
    verb = request.POST.get("verb", "")
    if verb not in steps.STEPS:
        raise Http404
    with refusal_as_message(request):
        outcomes = instructions.step_each(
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
