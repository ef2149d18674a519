from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from collateral.forms import InstructionFilter, InstructionForm, QueueFilter
from collateral.models import Details, Instruction
from collateral.selectors import previews, progress, settlement_details, steps, validation, withdrawals, workload
from collateral.services import instructions
from collateral.tables import InstructionTable, QueueTable
from collateral.views import answers
from collateral.views.pages import AnsweringList
from portal import access, audit, calendars, clock, idempotency, words
from portal.errors import Refused
from portal.models import User
from portal.web.actions import actor, back, refusal_as_message, refusal_on, ticked_numbers


class CollateralPage(AnsweringList):
    """A list that offers to enter or upload instructions."""

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in steps.ENTERING_ROLES:
            return []
        return [
            ("Move collateral", reverse("instruction-new")),
            ("Upload a file", reverse("upload-new", args=["collateral"])),
        ]


class InstructionList(CollateralPage):
    title = "Instructions"
    empty = "No instruction has been entered yet. One user enters it, a second authorises it, and treasury approves it."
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
        approvers = progress.Approvers((row.member_id for row in rows), self.user)
        for row in rows:
            row.offered = steps.row_actions(row, self.user)
            row.awaited = approvers.awaited(row) if row.is_open else ""
        return rows

    def lead_context(self) -> dict[str, Any]:
        own = access.visible(Instruction.objects.open(), self.user)
        settled = access.visible(Instruction.objects.filter(status=Instruction.Status.SETTLED), self.user)
        return {
            "to_authorise": workload.waiting(own, Instruction.Status.ENTERED),
            "to_approve": workload.waiting(own, Instruction.Status.AUTHORISED),
            "settled_today": settled.filter(value_date=self.today).count(),
        }

    def extra_context(self) -> dict[str, Any]:
        return {"bulk_verbs": steps.bulk_verbs(self.user), **self.lead_context()}


class TreasuryQueue(InstructionList):
    title = "Approval queue"
    empty = "No instruction awaits approval. One comes here when a member's second user has authorised it."
    roles = steps.STEPS["approve"].roles
    template_name = "collateral/queue.html"
    table_class = QueueTable
    filterset_class = QueueFilter

    def rows(self) -> QuerySet[Instruction]:
        return workload.by_deadline(super().rows().filter(status__in=steps.STEPS["approve"].statuses))

    def shown(self, rows: Sequence[Any]) -> Sequence[Any]:
        for row, effect in zip(rows, previews.effects_on_cover(rows, self.today), strict=True):
            row.effect = effect
            row.offered = [] if effect.is_blocked else steps.row_actions(row, self.user)
        return rows

    def lead_context(self) -> dict[str, Any]:
        changes = settlement_details.with_standing().filter(status__in=steps.STEPS["approve"].statuses).order_by("pk")
        return {"changes": changes, "work": workload.for_treasury(self.today)}


def new(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    access.require(user, steps.ENTERING_ROLES, "enter an instruction")
    initial = {name: request.GET[name] for name in ("type", "account", "asset", "amount") if name in request.GET}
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
    return render(request, "collateral/instruction_new.html", {"form": form, "stages": progress.stages_to_come(user)})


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
            effect = previews.effects_on_cover([instruction], calendars.local_date(now))[0]
            context = {"instruction": instruction, "effect": effect, "limits_only": not is_whole}
            if is_whole and instruction.takes_out:
                withdrawals.check_may_leave(instruction)
                context["would_be_refused"] = effect.is_blocked
        except Refused as refusal:
            context |= {"refusal": refusal.message, "limits_only": True, "would_be_refused": True}
    return render(request, "collateral/effect.html", context)


def detail(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    instruction = access.find(Instruction.objects.whole(), user, pk=pk)
    effect = None
    if instruction.is_open:
        effect = previews.effects_on_cover([instruction], calendars.local_date(clock.now()))[0]
    context = approval_context(instruction, user, is_blocked=bool(effect and effect.is_blocked)) | {
        "effect": effect,
        "paid_to": settlement_details.for_instruction(instruction),
        "cash_in": next((leg for leg in instruction.legs if leg.amount > 0 and leg.asset.is_cash), None),
    }
    return render(request, "collateral/instruction.html", context)


def approval_context(thing: Instruction | Details, user: User, *, is_blocked: bool = False) -> dict[str, Any]:
    """Return what the page of anything that takes the three steps shows. What `is_blocked` cannot be approved."""
    stages = progress.stages(thing, user)
    offered = [each for each in steps.page_actions(thing, user) if not (is_blocked and each.verb == "approve")]
    return {
        "record": thing,
        "stages": stages,
        "lead": answers.for_approval(thing, stages, is_blocked=is_blocked),
        "forward": next((each for each in offered if each.verb in steps.FORWARD_VERBS), None),
        "actions": [each for each in offered if each.verb not in steps.FORWARD_VERBS],
        "history": audit.history(thing, user),
    }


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
