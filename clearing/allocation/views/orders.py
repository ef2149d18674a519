from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.utils.html import format_html

from clearing.allocation import orders, services
from clearing.allocation.acceptance import SENDERS
from clearing.allocation.forms import ShareFormSet
from clearing.allocation.rules import Share
from clearing.trades import exports
from clearing.trades.models import Contract
from clearing.trades.tables import EconomicsTable
from portal import access, clock
from portal.calendars import HouseCalendar
from portal.filters import ByAccount
from portal.models import Account, SpecialDay
from portal.roles import Role
from portal.web import tags
from portal.web.actions import actor
from portal.web.lists import ListPage, Money


class OrderTable(EconomicsTable):
    contract_id = tables.Column("Contract", linkify=True, order_by="id")
    reference = tables.Column("Trade id")
    account = tables.Column(order_by="account__code")
    direction = tables.Column(order_by="position")
    promised = Money("In waiting notices")
    due = tables.Column("Allocate by", empty_values=(), order_by="trade__decided_at")
    form = tables.Column("", empty_values=(), orderable=False)

    class Meta:
        sequence = ("contract_id", "form", "reference", "account", "product", "direction", "...")

    def render_due(self, record: Contract) -> str:
        due = orders.due_at(record, self.view.calendar)
        return format_html("{} {}", tags.moment(due), tags.badge("overdue") if due <= self.view.now else "")

    def render_form(self, record: Contract) -> str:
        return format_html(
            '<a class="btn btn-sm btn-primary" href="{}">Allocate</a>', reverse("allocation-new", args=[record])
        )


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
        upload = [("Upload a notice", reverse("upload-new", args=["allocation"]))] * (self.user.role in SENDERS)
        accounts = [("Suspension accounts", reverse("suspension-requests"))] * (self.user.role != Role.EXECUTOR)
        return [*upload, ("Notices and returns", reverse("allocation-notices")), *accounts]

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
    promised = orders.promised(order)
    lines = ShareFormSet(None if "house" in request.POST else request.POST or None)
    shares = []
    refusal = ""
    if "house" in request.POST and house and order.notional > promised:
        shares = [Share(0, order.contract_id, house.code, order.notional - promised)]
    elif lines.is_valid():
        shares = [
            Share(row, order.contract_id, **line | {"account": line["account"].upper()})
            for row, line in enumerate(lines.cleaned_data, start=1)
            if line
        ]
    if shares:
        (notice,) = services.allocate(shares, actor=user, now=clock.now())
        if notice.refusal:
            refusal = f"Part {notice.refusal.row}: " * bool(notice.refusal.row) + notice.refusal.message
        elif notice.allocation:
            return redirect(notice.allocation)
    context = {
        "order": order,
        "lines": lines,
        "refusal": refusal,
        "promised": promised,
        "was_returned": orders.was_returned(order),
        "accounts": access.visible(own.filter(kind=Account.Kind.FCM_CLIENT), user).select_related("client"),
        "house": house if user.role != Role.EXECUTOR and order.notional > promised else None,
    }
    return render(request, "clearing/allocation_new.html", context)


urlpatterns = [
    path("", OrderList.as_view(), name="allocation"),
    path("orders/<slug:contract_id>/", new_notice, name="allocation-new"),
]
