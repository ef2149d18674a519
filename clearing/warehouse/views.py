from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from clearing.warehouse import files, reconciling, services
from clearing.warehouse.filters import DifferenceFilter, MessageFilter
from clearing.warehouse.models import Difference, Message
from portal import clock
from portal.roles import INSTRUCTORS, Role
from portal.web import steps
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import WRAPS, ListPage, Moment, Money, Snippet, StatusColumn, Table


class MessageTable(Table):
    id = tables.Column("Message")
    action = tables.Column()
    status = Snippet("clearing/message_status.html", "Status")
    contract = tables.Column(linkify=True)
    trade_reference = tables.Column()
    account = tables.Column(order_by="account__code")
    notional = Money("Notional", "contract__notional", currency="contract__currency", orderable=False)
    queued_at = Moment("Queued")


class MessageList(ListPage):
    title = "Trade warehouse"
    empty = "No CDS has been cleared yet."
    template_name = "clearing/warehouse.html"
    table_class = MessageTable
    filterset_class = MessageFilter

    def rows(self) -> QuerySet[Message]:
        # A batch must reach the warehouse in the order that it was queued in.
        return Message.objects.whole().order_by("id" if self.request.GET.get("batch") else "-id")

    def export_columns(self) -> Sequence[str]:
        return files.OUTGOING

    def export_rows(self, rows: Iterator[Message]) -> Iterator[Mapping[str, Any]]:
        return files.outgoing(rows)


@require_POST
def send(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        batch = services.send(actor=actor(request), now=clock.now())
        messages.success(request, f"This is batch {batch}. Export it, and take the file to the warehouse.")
        return redirect(f"{reverse('warehouse')}?batch={batch}")
    return redirect("warehouse")


class DifferenceTable(Table):
    contract_name = tables.Column()
    account = tables.Column(order_by="account__code")
    status = StatusColumn()
    detail = tables.Column("Difference", attrs=WRAPS, orderable=False)
    found_at = Moment("Found")
    resolution = Snippet("clearing/difference.html", "Resolution")


class DifferenceList(ListPage):
    title = "Differences from the warehouse"
    about = "The house's record is the contract, whatever the warehouse holds."
    empty = "None is open."
    table_class = DifferenceTable
    filterset_class = DifferenceFilter
    defaults = {"status": "open"}
    export = ("id", "contract_name", "account", "status", "detail", "found_at", "resolution")

    def rows(self) -> QuerySet[Difference]:
        return Difference.objects.select_related("account").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role == Role.OPERATIONS:
            return [("Upload the warehouse's records", reverse("upload-new", args=["warehouse-records"]))]
        return [("Report one", reverse("difference-new"))] * (self.user.role in INSTRUCTORS)


class DifferenceForm(forms.Form):
    contract_id = forms.CharField(label="Contract", max_length=100)
    detail = forms.CharField(label="What differs", max_length=300)


REPORT = steps.form_view(
    DifferenceForm,
    reconciling.report,
    INSTRUCTORS,
    then="differences",
    title="Report a difference",
    about="Operations looks into it, and answers here.",
    button="Report it",
)
urlpatterns = [
    path("", MessageList.as_view(), name="warehouse"),
    path("send/", send, name="warehouse-send"),
    path("differences/", DifferenceList.as_view(), name="differences"),
    path("differences/new/", REPORT, name="difference-new"),
    path("differences/<int:pk>/<slug:verb>/", steps.view({"resolve": reconciling.resolve})),
]
