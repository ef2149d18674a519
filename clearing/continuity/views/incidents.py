from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing.continuity.forms import ByMember
from clearing.continuity.models import Incident, MailedOrder
from clearing.continuity.selectors import steps
from clearing.continuity.serializers import IncidentBody, MailBody, WithdrawalBody
from clearing.continuity.services import incidents, mailed_orders
from clearing.continuity.tables import IncidentTable
from clearing.continuity.views import common
from portal import access, audit
from portal.web import steps as web_steps
from portal.web.actions import actor
from portal.web.lists import ListPage


class IncidentList(ListPage):
    title = "Incidents"
    about = "Tell the house as soon as something stops you from working, and again when it is over."
    empty = "None has been reported."
    template_name = "continuity/incidents.html"
    table_class = IncidentTable
    filterset_class = ByMember
    export = (
        *("id", "member", "status", "reported_at", "site", "country", "caller", "caller_email"),
        *("nature", "expected_at", "assistance", "resolved_at"),
    )

    def rows(self) -> QuerySet[Incident]:
        return Incident.objects.select_related("member").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        buttons = []
        if self.user.role in steps.REPORTING_ROLES:
            buttons.append(("Report an incident", reverse("incident-new")))
        if self.user.role in steps.OPERATIONS:
            buttons.append(("Enter an order that came by e-mail", reverse("mail-new")))
            if MailedOrder.objects.filter(upload=None).exists():
                buttons.append((steps.MAIL_STEPS["withdraw"].label, reverse("mail-withdrawal")))
        return buttons

    def extra_context(self) -> dict[str, Any]:
        mailed = access.visible(MailedOrder.objects.select_related("member", "upload"), self.user)
        return {"mailed": mailed.order_by("-id")[:20]}


def incident_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    incident = access.find(Incident.objects.all(), user, pk=pk)
    return render(
        request,
        "continuity/incident.html",
        {
            "record": incident,
            "actions": steps.incident_actions(incident, user),
            "history": audit.history(incident, user),
        },
    )


take_step = web_steps.view({"reply": incidents.answer, "resolve": incidents.resolve}, "incident")
report = common.form_page(
    IncidentBody,
    incidents.report,
    steps.REPORTING_ROLES,
    "Report an incident",
    "Operations, risk and treasury are told at once.",
)
enter_mail = common.form_page(
    MailBody,
    mailed_orders.enter,
    steps.OPERATIONS,
    "Enter a compression order that came by e-mail",
    "If it came by 17:00, it is processed that day.",
    then="incidents",
)
# A member withdraws its own through the API. This page lists every member's, so it is for operations alone.
withdraw_mail = common.form_page(
    WithdrawalBody,
    mailed_orders.withdraw,
    steps.OPERATIONS,
    "Withdraw an order that came by e-mail",
    "At the member's request, while it waits for its day.",
    then="incidents",
)
