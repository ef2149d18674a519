from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from clearing.trades.models import Contract
from clearing.warehouse.files import layouts
from clearing.warehouse.forms import DifferenceFilter, DifferenceForm, MessageFilter
from clearing.warehouse.models import Difference, Message
from clearing.warehouse.selectors import backlog
from clearing.warehouse.selectors.steps import OPERATORS, REPORTERS, SEND, STEPS, open_steps
from clearing.warehouse.services import differences
from clearing.warehouse.services import messages as message_services
from clearing.warehouse.tables import DifferenceTable, MessageTable
from portal import access, audit, clock, workflows
from portal.web import steps
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import ListPage


class MessageList(ListPage):
    title = "Trade warehouse"
    empty = "No CDS has been cleared yet. Each one that is makes a message for the warehouse."
    template_name = "warehouse/messages.html"
    table_class = MessageTable
    filterset_class = MessageFilter

    def rows(self) -> QuerySet[Message]:
        # A batch must reach the warehouse in the order that it was queued in.
        return Message.objects.whole().order_by("id" if self.request.GET.get("batch") else "-id")

    def extra_context(self) -> dict[str, Any]:
        waiting = backlog.for_reader(self.user)
        return {
            "backlog": waiting,
            "send": SEND if self.user.role in SEND.roles and waiting.to_send else None,
            "may_upload": self.user.role in OPERATORS,
        }

    def export_columns(self) -> Sequence[str]:
        return layouts.OUTGOING

    def export_rows(self, rows: Iterator[Message]) -> Iterator[Mapping[str, Any]]:
        return layouts.outgoing(rows)


@require_POST
def send(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        batch = message_services.send(actor=actor(request), now=clock.now())
        messages.success(request, f"This is batch {batch}. Export it, and take the file to the warehouse.")
        return redirect(f"{reverse('warehouse')}?batch={batch}")
    return redirect("warehouse")


class DifferenceList(ListPage):
    title = "Differences from the warehouse"
    about = "The house's record is the contract, whatever the warehouse holds."
    empty = "No difference is open. One is listed when the warehouse's records disagree, or a member reports it."
    table_class = DifferenceTable
    filterset_class = DifferenceFilter
    defaults = {"status": "open"}
    export = ("id", "contract_name", "account", "status", "detail", "found_at", "resolution")

    def rows(self) -> QuerySet[Difference]:
        return Difference.objects.select_related("account").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role in OPERATORS:
            return [("Upload the warehouse's records", reverse("upload-new", args=["warehouse-records"]))]
        return [("Report a difference", reverse("difference-new"))] if self.user.role in REPORTERS else []


def difference_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    difference = access.find(Difference.objects.select_related("account", "reported_by__member"), user, pk=pk)
    named = Contract.objects.filter(pk=Contract.number_in(difference.contract_name))
    context = {
        "record": difference,
        "contract": access.visible(named, user).first(),
        "actions": workflows.actions(STEPS, open_steps(difference, user), "difference-step", pk),
        "history": audit.history(difference, user),
    }
    return render(request, "warehouse/difference.html", context)


report_difference = steps.form_view(
    DifferenceForm,
    differences.report,
    REPORTERS,
    then="differences",
    title="Report a difference",
    about="Operations looks into it, and answers here.",
    button="Report it",
)


difference_step = steps.view({"resolve": differences.resolve}, "difference")
