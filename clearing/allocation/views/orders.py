"""The list of bunched orders, and the form that allocates one."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from clearing.allocation.forms import ShareFormSet
from clearing.allocation.rules import Share
from clearing.allocation.selectors import orders
from clearing.allocation.selectors.steps import SENDERS
from clearing.allocation.services import notices as notice_services
from clearing.allocation.tables import OrderTable
from clearing.trades.files import exports
from clearing.trades.models import Contract
from portal import access, clock
from portal.calendars import HouseCalendar
from portal.filters import ByAccount
from portal.models import Account, SpecialDay
from portal.roles import Role
from portal.web.actions import actor
from portal.web.lists import ListPage


class OrderList(ListPage):
    title = "Allocation"
    about = (
        "Bunched orders in suspension accounts. Each is to be allocated by the close of the day on which it cleared."
    )
    empty = "No bunched order awaits allocation. One appears here when a trade clears into an FCM's suspension account."
    table_class = OrderTable
    filterset_class = ByAccount

    def rows(self) -> QuerySet[Contract]:
        return orders.unallocated().order_by("id")

    @cached_property
    def calendar(self) -> HouseCalendar:
        return SpecialDay.calendar()

    @cached_property
    def now(self) -> datetime:
        return clock.now()

    def hidden_columns(self) -> list[str]:
        return [] if self.user.role in SENDERS else ["form"]

    def buttons(self) -> list[tuple[str, str]]:
        buttons = []
        if self.user.role in SENDERS:
            buttons.append(("Upload a notice", reverse("upload-new", args=["allocation"])))
        buttons.append(("Notices and returns", reverse("allocation-notices")))
        if self.user.role != Role.EXECUTOR:
            buttons.append(("Suspension accounts", reverse("suspension-requests")))
        return buttons

    def export_columns(self) -> Sequence[str]:
        return exports.CONTRACT_COLUMNS

    def export_row(self, row: Contract) -> Mapping[str, Any]:
        return exports.contract_row(row)


def new_notice(request: HttpRequest, contract_id: str) -> HttpResponse:
    user = actor(request)
    held = Contract.objects.for_display().filter(account__kind=Account.Kind.SUSPENSION)
    order = access.find(held, user, pk=Contract.number_in(contract_id))
    access.require(user, SENDERS, "send an allocation notice")
    own = Account.objects.filter(member=order.account.member_id, service=order.account.service_id, is_open=True)
    house = own.filter(kind=Account.Kind.HOUSE).first()
    promised = orders.promised_notional(order)
    moves_to_house = "house" in request.POST
    lines = ShareFormSet(None if moves_to_house else request.POST or None)
    shares = []
    refusal = ""
    if moves_to_house and house and order.notional > promised:
        shares = [Share(0, order.contract_id, house.code, order.notional - promised)]
    elif lines.is_valid():
        shares = [
            Share(row, order.contract_id, line["account"].upper(), line["notional"], line["percent"])
            for row, line in enumerate(lines.cleaned_data, start=1)
            if line
        ]
    if shares:
        (notice,) = notice_services.allocate(shares, actor=user, now=clock.now())
        if notice.refusal:
            part = f"Part {notice.refusal.row}: " if notice.refusal.row else ""
            refusal = part + notice.refusal.message
        elif notice.allocation:
            return redirect(notice.allocation)
    context = {
        "order": order,
        "lines": lines,
        "refusal": refusal,
        "promised": promised,
        "is_written_notice": user.role == Role.OPERATIONS,
        "was_returned": orders.was_returned(order),
        "accounts": access.visible(own.filter(kind=Account.Kind.FCM_CLIENT), user).select_related("client"),
        "house": house if user.role != Role.EXECUTOR and order.notional > promised else None,
    }
    return render(request, "allocation/new_notice.html", context)
