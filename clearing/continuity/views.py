from functools import partial
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import path, reverse

from clearing.continuity import api, bodies, circulars, incidents, tax
from clearing.continuity.models import Circular, Incident, MailedOrder, TaxForm
from collateral import corrections
from collateral.models import Correction
from portal import access, audit
from portal.filters import ByAccount, Code
from portal.roles import INSTRUCTORS, MEMBERS, STAFF, Role
from portal.web import steps
from portal.web.actions import actor
from portal.web.bodies import form_of
from portal.web.lists import WRAPS, Day, ListPage, Moment, Money, Snippet, StatusColumn, Table


class ByMember(django_filters.FilterSet):
    member = Code("member__code", label="Member")


class ByTitle(django_filters.FilterSet):
    title = django_filters.CharFilter(lookup_expr="icontains", label="Title")


class CircularTable(Table):
    id = tables.Column("Number")
    at = Moment("Published")
    title = tables.Column(linkify=True, attrs=WRAPS)


class CircularList(ListPage):
    title = "Clearing notices"
    empty = "The house has published none."
    table_class = CircularTable
    filterset_class = ByTitle
    export = ("id", "at", "title", "text")

    def rows(self) -> QuerySet[Circular]:
        return Circular.objects.order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        extend = [("Extend a deadline", reverse("extension-new"))] * (self.user.role == Role.OPERATIONS)
        return [("Publish a notice or a banner", reverse("circular-new")), *extend] * self.user.is_house_staff


def circular_page(request: HttpRequest, pk: int) -> HttpResponse:
    return render(
        request, "clearing/circular.html", {"record": access.find(Circular.objects.all(), request.user, pk=pk)}
    )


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


class TaxTable(Table):
    member = tables.Column()
    name = tables.Column("Form")
    is_from_house = tables.Column("From")
    requested_on = Day("Requested")
    provided_on = Day("Provided")
    expires_on = Day("Expires")
    file = Snippet("clearing/tax_file.html", "File")

    def render_is_from_house(self, record: TaxForm) -> str:
        return "The house" if record.is_from_house else str(record.member)


class TaxList(ListPage):
    title = "Tax forms"
    about = "The house and each member provide what the other needs in order to pay without withholding."
    empty = "None has been requested."
    table_class = TaxTable
    filterset_class = ByMember
    export = ("id", "member", "name", "is_from_house", "requested_on", "provided_on", "expires_on")

    def rows(self) -> QuerySet[TaxForm]:
        return TaxForm.objects.select_related("member").order_by("-id")

    def shown(self, rows: Any) -> Any:
        for each in rows:
            each.may_provide = tax.may_provide(each, self.user)
        return rows

    def buttons(self) -> list[tuple[str, str]]:
        return [("Ask for a form", reverse("tax-form-new"))] * (self.user.role in (*INSTRUCTORS, *tax.KEEPERS))


def tax_file(request: HttpRequest, pk: int) -> HttpResponseBase:
    return api.tax_file(access.find(TaxForm.objects.all(), request.user, pk=pk))


class CorrectionTable(Table):
    id = tables.Column("Correction")
    status = StatusColumn()
    account = tables.Column(order_by="account__code")
    amount = Money("To the member", currency="asset_id")
    reason = tables.Column(attrs=WRAPS, orderable=False)
    entered_by = tables.Column()
    steps = Snippet("collateral/correction_steps.html", "Next step")


class CorrectionList(ListPage):
    title = "Corrections"
    about = "A manual payment to mend a mistake. It takes two people, and shows in the member's AC0112E Report."
    empty = "None has been entered."
    roles = STAFF
    table_class = CorrectionTable
    filterset_class = ByAccount
    export = ("id", "status", "account", "asset_id", "amount", "reason", "entered_by", "closed_by", "closed_at")

    def rows(self) -> QuerySet[Correction]:
        return Correction.objects.select_related("account", "entered_by", "closed_by").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Enter a correction", reverse("correction-new"))] * (self.user.role in corrections.CORRECTORS)


def _form(body: Any, service: Any, roles: Any, title: str, about: str, then: str = "") -> Any:
    return steps.form_view(form_of(body), service, roles, title=title, about=about, button="Send it", then=then)


CLOSINGS = {"approve": partial(corrections.close, accept=True), "reject": partial(corrections.close, accept=False)}
OPERATIONS = [Role.OPERATIONS]
urlpatterns = [
    path("clearing-notices/", CircularList.as_view(), name="circulars"),
    path(
        "clearing-notices/new/",
        _form(
            bodies.CircularBody,
            circulars.publish,
            STAFF,
            "Publish a clearing notice",
            "Every user is told, by e-mail too.",
        ),
        name="circular-new",
    ),
    path(
        "clearing-notices/extend/",
        _form(
            bodies.ExtensionBody, incidents.extend, OPERATIONS, "Extend a deadline", "For today, and for every member."
        ),
        name="extension-new",
    ),
    path("clearing-notices/<int:pk>/", circular_page, name="circular"),
    path("clearing-notices/<int:pk>/<slug:verb>/", steps.view({"resolve": circulars.take_down}, "circular")),
    path("incidents/", IncidentList.as_view(), name="incidents"),
    path(
        "incidents/new/",
        _form(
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
        _form(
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
        _form(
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
    path("tax-forms/", TaxList.as_view(), name="tax-forms"),
    path(
        "tax-forms/new/",
        _form(bodies.TaxRequestBody, tax.request, (*INSTRUCTORS, *tax.KEEPERS), "Ask for a tax form", "", "tax-forms"),
        name="tax-form-new",
    ),
    path(
        "tax-forms/<int:pk>/provide/",
        _form(bodies.TaxFileBody, tax.provide, (*INSTRUCTORS, *tax.KEEPERS), "Provide a tax form", "", "tax-forms"),
    ),
    path("tax-forms/<int:pk>/download/", tax_file),
    path("corrections/", CorrectionList.as_view(), name="corrections"),
    path(
        "corrections/new/",
        _form(
            bodies.CorrectionBody,
            corrections.enter,
            corrections.CORRECTORS,
            "Enter a correction",
            "Somebody else then posts it.",
            "corrections",
        ),
        name="correction-new",
    ),
    path("corrections/<int:pk>/<slug:verb>/", steps.view(CLOSINGS)),
]
