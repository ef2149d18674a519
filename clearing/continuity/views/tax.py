from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.urls import path, reverse

from clearing.continuity import api, bodies, tax
from clearing.continuity.models import TaxForm
from clearing.continuity.views.common import ByMember, form
from portal import access
from portal.roles import INSTRUCTORS
from portal.web.lists import Day, ListPage, Snippet, Table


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


urlpatterns = [
    path("tax-forms/", TaxList.as_view(), name="tax-forms"),
    path(
        "tax-forms/new/",
        form(bodies.TaxRequestBody, tax.request, (*INSTRUCTORS, *tax.KEEPERS), "Ask for a tax form", "", "tax-forms"),
        name="tax-form-new",
    ),
    path(
        "tax-forms/<int:pk>/provide/",
        form(bodies.TaxFileBody, tax.provide, (*INSTRUCTORS, *tax.KEEPERS), "Provide a tax form", "", "tax-forms"),
    ),
    path("tax-forms/<int:pk>/download/", tax_file),
]
