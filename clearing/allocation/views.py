from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse
from django.utils.html import format_html

from clearing.allocation import services
from clearing.allocation.filters import AllocationFilter
from clearing.allocation.models import Allocation
from clearing.trades import exports
from clearing.trades.models import Contract
from clearing.trades.tables import EconomicsTable
from portal import access, audit, clock
from portal.calendars import HouseCalendar
from portal.filters import ByAccount
from portal.models import SpecialDay
from portal.web import tags
from portal.web.actions import actor
from portal.web.lists import ListPage, Moment, Money, Table


class OrderTable(EconomicsTable):
    contract_id = tables.Column("Contract", linkify=True, order_by="id")
    reference = tables.Column("Trade id")
    account = tables.Column(order_by="account__code")
    direction = tables.Column(order_by="position")
    due = tables.Column("Allocate by", empty_values=(), order_by="trade__decided_at")

    class Meta:
        sequence = ("contract_id", "reference", "account", "product", "direction", "...")

    def render_due(self, record: Contract) -> str:
        due = services.due_at(record, self.view.calendar)
        return format_html("{} {}", tags.moment(due), tags.badge("overdue") if due <= self.view.now else "")


class OrderList(ListPage):
    title = "Allocation"
    about = (
        "Bunched orders in suspension accounts. Each is to be allocated by the close of the day on which it cleared."
    )
    empty = "No bunched order awaits allocation. One appears here when a trade clears into an FCM's suspension account."
    table_class = OrderTable
    filterset_class = ByAccount

    def rows(self) -> QuerySet[Contract]:
        return services.unallocated().order_by("id")

    @cached_property
    def calendar(self) -> HouseCalendar:
        return SpecialDay.calendar()

    @cached_property
    def now(self) -> datetime:
        return clock.now()

    def buttons(self) -> list[tuple[str, str]]:
        upload = [("Upload a notice", reverse("upload-new", args=["allocation"]))] * (
            self.user.role in services.SENDERS
        )
        return [*upload, ("Past allocations", reverse("allocation-notices"))]

    def export_columns(self) -> Sequence[str]:
        return exports.CONTRACT_COLUMNS

    def export_row(self, row: Contract) -> Mapping[str, Any]:
        return exports.contract_row(row)


class AllocationTable(Table):
    id = tables.Column("Allocation", linkify=True)
    at = Moment("Time")
    contract = tables.Column(linkify=True)
    reference = tables.Column("Trade id", accessor="contract__reference")
    allocated = Money(currency="contract__currency")
    remainder = tables.Column("Left in suspension as", linkify=True)
    sent_by = tables.Column()


class AllocationList(ListPage):
    title = "Past allocations"
    empty = "No notice has been carried out yet."
    table_class = AllocationTable
    filterset_class = AllocationFilter
    export = ("id", "at", "contract__contract_id", "allocated", "remainder__contract_id", "sent_by__username")

    def rows(self) -> QuerySet[Allocation]:
        return Allocation.objects.select_related("contract__terms", "remainder", "sent_by").order_by("-id")


def notice_page(request: HttpRequest, pk: int) -> HttpResponse:
    allocation = access.find(Allocation.objects.select_related("contract__terms", "remainder"), request.user, pk=pk)
    context = {
        "allocation": allocation,
        "parts": access.visible(
            Contract.objects.for_display().filter(created_by=allocation.transfer_id), request.user
        ).order_by("pk"),
        "history": audit.history(allocation, actor(request)),
    }
    return render(request, "clearing/allocation.html", context)


urlpatterns = [
    path("", OrderList.as_view(), name="allocation"),
    path("notices/", AllocationList.as_view(), name="allocation-notices"),
    path("notices/<int:pk>/", notice_page, name="allocation-notice"),
]
