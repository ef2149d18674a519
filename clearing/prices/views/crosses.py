"""Firm Days, their cross trades, and the compliance list."""

from typing import Any

from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing.prices.forms import CrossFilter, FirmDayFilter, FirmDayForm, MissFilter
from clearing.prices.models import Cross, FirmDay, Miss
from clearing.prices.selectors import crosses as cross_selectors
from clearing.prices.selectors.steps import FIRM_DAY_CHOOSERS, STEPS, open_steps
from clearing.prices.services import crosses, firm_days
from clearing.prices.tables import CrossTable, FirmDayTable, MissTable
from portal import access, audit, clock, workflows
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import ListPage


class CrossList(ListPage):
    title = "Cross trades"
    empty = "No quotes have crossed on a Firm Day. When two do, their members must trade, and confirm it here."
    template_name = "prices/crosses.html"
    totals = ("notional",)
    total_expressions = {"currency": F("fixing__terms__currency")}
    table_class = CrossTable
    filterset_class = CrossFilter
    export = (
        *("reference", "trade_date", "product", "seller", "buyer", "notional", "currency", "price"),
        *("initial_payment", "status", "due_at", "sellers_reference", "buyers_reference"),
    )

    def rows(self) -> QuerySet[Cross]:
        return cross_selectors.with_details().order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        buttons = [("Compliance list", reverse("price-misses"))]
        if self.user.role in FIRM_DAY_CHOOSERS:
            buttons.append(("Firm Days", reverse("firm-days")))
        return buttons

    def extra_context(self) -> dict[str, Any]:
        return {
            "to_confirm": cross_selectors.to_confirm(self.user, clock.now()),
            "unconfirmed": self.visible().filter(status=Cross.Status.DUE).count(),
        }


def cross_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    cross = access.find(cross_selectors.with_details(), user, pk=pk)
    context = {
        "record": cross,
        "actions": workflows.actions(STEPS, open_steps(cross, user, clock.now()), "cross-step", pk),
        "payment": abs(cross.initial_payment),
        "own_payment": cross.payment_to(user.member_id) if user.member_id else None,
        "awaited": [each.code for each in (cross.seller, cross.buyer) if each.pk in cross.unconfirmed],
        "history": audit.history(cross, user),
    }
    return render(request, "prices/cross.html", context)


take_step = steps.view({"confirm": crosses.confirm}, "cross")


class MissList(ListPage):
    title = "Missed prices and crosses"
    about = "For compliance. A miss can lead to disciplinary proceedings, and never to a default."
    empty = "No quote or cross trade has been missed."
    table_class = MissTable
    filterset_class = MissFilter
    export = ("day", "member", "kind", "count", "detail")

    def rows(self) -> QuerySet[Miss]:
        return Miss.objects.select_related("member").order_by("-id")


class FirmDayList(ListPage):
    title = "Firm Days"
    about = "The year's 30, beside each quarter's last Clearing Day. Only risk staff see them before the window closes."
    empty = "Firm Days are drawn when the year's first window closes."
    roles = FIRM_DAY_CHOOSERS
    table_class = FirmDayTable
    filterset_class = FirmDayFilter
    export = ("date",)

    def rows(self) -> QuerySet[FirmDay]:
        return FirmDay.objects.order_by("-date")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Choose a Firm Day", reverse("firm-day-new"))]


choose_firm_day = steps.form_view(
    FirmDayForm,
    firm_days.choose,
    FIRM_DAY_CHOOSERS,
    title="Choose a Firm Day",
    about="It takes the place of one that was drawn.",
    button="Choose it",
    then="firm-days",
)
