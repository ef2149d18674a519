from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from collateral import forms
from collateral.forms import CushionForm, InventoryFormSet
from collateral.models import Asset, Stock
from collateral.selectors import cheapest as cheapest_selectors
from collateral.selectors import failures, steps
from collateral.services import inventory
from collateral.views import answers
from portal import access, calendars, clock, words
from portal.errors import Refused
from portal.roles import MEMBERS
from portal.web.actions import actor, back, refusal_as_message


def cheapest(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    access.require(user, MEMBERS, "plan collateral")
    listed = [
        {"asset": each.asset_id, "amount": each.amount, "cost_bp": each.cost_bp}
        for each in access.visible(Stock.objects.order_by("pk"), user)
    ]
    stock = InventoryFormSet(request.POST or None, initial=listed, form_kwargs={"assets": forms.asset_choices()})
    if stock.is_valid():
        with refusal_as_message(request):
            inventory.replace_all([row for row in stock.cleaned_data if row and not row["DELETE"]], actor=user, now=now)
            messages.success(request, "Your inventory is saved.")
            return redirect(request.get_full_path())
    cushion = CushionForm({"cushion_pct": request.GET.get("cushion_pct", cheapest_selectors.CUSHION_PCT)})
    may_enter = user.role in steps.ENTERING_ROLES
    why_blocked = failures.why_blocked(user.member)
    context: dict[str, Any] = {"stock": stock, "cushion": cushion, "may_enter": may_enter, "why_blocked": why_blocked}
    if listed and cushion.is_valid():
        try:
            plan = cheapest_selectors.plan(**cushion.cleaned_data, actor=user, today=calendars.local_date(now))
            context |= {"plan": plan, "lead": answers.for_plan(plan), "moves": _with_assets(plan)}
            only_lodges = all(row["type"] == "deposit" for row in plan.instructions)
            context["may_draft"] = may_enter and (only_lodges or not why_blocked)
        except Refused as refusal:
            context["refusal"] = refusal.message
    return render(request, "collateral/cheapest.html", context)


def _with_assets(plan: cheapest_selectors.Plan) -> list[dict[str, Any]]:
    """Return a plan's instructions with each asset in the place of its code, so that the page can name it."""
    assets = Asset.objects.in_bulk()
    return [
        row | {"asset": assets[row["asset"]], "new_asset": assets.get(row.get("new_asset"))}
        for row in plan.instructions
    ]


@require_POST
def draft(request: HttpRequest) -> HttpResponse:
    cushion = CushionForm(request.POST)
    if cushion.is_valid():
        with refusal_as_message(request):
            made = inventory.enter_plan(**cushion.cleaned_data, actor=actor(request), now=clock.now())
            messages.success(
                request, f"{words.count(len(made), 'instruction')} entered. A second user must now authorise."
            )
            return redirect(f"{reverse('instructions')}?status=entered")
    return back(request, reverse("cheapest"))
