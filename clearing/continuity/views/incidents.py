from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from clearing.continuity import bodies, incidents
from clearing.continuity.models import Incident, MailedOrder
from clearing.continuity.views.common import OPERATIONS, ByMember, form
from portal import access, audit
from portal.roles import MEMBERS, Role
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import WRAPS, ListPage, Moment, StatusColumn, Table


class IncidentTable(Table):
    id = tables.Column("Incident", linkify=True)
    member = tables.Column()
    status = StatusColumn(orderable=False)
    reported_at = Moment("Reported")
    nature = tables.Column("What has happened", attrs=WRAPS, orderable=False)


class IncidentList(ListPage):
    title = "Incidents"
    about = "Tell the house as soon as something stops you from working, and again when it is over."
    empty = "None has been reported."
    template_name = "clearing/incidents.html"
    table_class = IncidentTable
    filterset_class = ByMember
    export = (
        "id",
        "member",
        "status",
        "reported_at",
        "site",
        "country",
        "caller",
        "caller_email",
        "nature",
        "expected_at",
        "assistance",
        "resolved_at",
    )

    def rows(self) -> QuerySet[Incident]:
        return Incident.objects.select_related("member").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        mail = [("Enter an order that came by e-mail", reverse("mail-new"))] * (self.user.role == Role.OPERATIONS)
        if mail and MailedOrder.objects.filter(upload=None).exists():
            mail.append(("Withdraw one that waits", reverse("mail-withdrawal")))
        return [("Report an incident", reverse("incident-new")), *mail] * (
            self.user.role in (*MEMBERS, Role.OPERATIONS)
        )

    def extra_context(self) -> dict[str, Any]:
        return {
            "mailed": access.visible(MailedOrder.objects.select_related("member", "upload"), self.user).order_by("-id")[
                :20
            ]
        }


def incident_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    incident = access.find(Incident.objects.all(), user, pk=pk)
    may_resolve = not incident.resolved_at and user.role in (*MEMBERS, Role.OPERATIONS)
    return render(
        request,
        "clearing/incident.html",
        {"record": incident, "may_resolve": may_resolve, "history": audit.history(incident, user)},
    )


urlpatterns = [
    path("incidents/", IncidentList.as_view(), name="incidents"),
    path(
        "incidents/new/",
        form(
            bodies.IncidentBody,
            incidents.report,
            (*MEMBERS, *OPERATIONS),
            "Report an incident",
            "Operations, risk and treasury are told at once.",
        ),
        name="incident-new",
    ),
    path(
        "incidents/mail/",
        form(
            bodies.MailBody,
            incidents.enter_mail,
            OPERATIONS,
            "Enter a compression order that came by e-mail",
            "If it came by 17:00, it is processed that day.",
            "incidents",
        ),
        name="mail-new",
    ),
    path(
        "incidents/mail/withdraw/",
        form(
            bodies.WithdrawalBody,
            incidents.withdraw_mail,
            OPERATIONS,
            "Withdraw an order that came by e-mail",
            "At the member's request, while it waits for its day.",
            "incidents",
        ),
        name="mail-withdrawal",
    ),
    path("incidents/<int:pk>/", incident_page, name="incident"),
    path(
        "incidents/<int:pk>/<slug:verb>/",
        steps.view({"reply": incidents.answer, "resolve": incidents.resolve}, "incident"),
    ),
]
