from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.urls import reverse

from collateral.files import tax_forms as tax_form_files
from collateral.forms import TaxFormFilter
from collateral.models import TaxForm
from collateral.selectors import tax_roles
from collateral.serializers.tax_forms import TaxFileBody, TaxRequestBody
from collateral.services import tax_forms
from collateral.tables import TaxTable
from portal import access
from portal.web import steps as web_steps
from portal.web.lists import ListPage
from portal.web.serializer_forms import form_of


class TaxList(ListPage):
    title = "Tax forms"
    about = "The house and each member provide what the other needs in order to pay without withholding."
    empty = "None has been requested."
    table_class = TaxTable
    filterset_class = TaxFormFilter
    export = ("id", "member", "name", "is_from_house", "requested_on", "provided_on", "expires_on")

    def rows(self) -> QuerySet[TaxForm]:
        return TaxForm.objects.select_related("member").order_by("-id")

    def shown(self, rows: Any) -> Any:
        for each in rows:
            each.may_provide = tax_roles.may_provide(each, self.user)
        return rows

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in tax_roles.REQUESTING_ROLES:
            return []
        return [("Ask for a form", reverse("tax-form-new"))]


def tax_file(request: HttpRequest, pk: int) -> HttpResponseBase:
    return tax_form_files.download(access.find(TaxForm.objects.all(), request.user, pk=pk))


new = web_steps.form_view(
    form_of(TaxRequestBody),
    tax_forms.request,
    tax_roles.REQUESTING_ROLES,
    title="Ask for a tax form",
    about="",
    button="Send it",
    then="tax-forms",
)
# Which side may provide depends on the form, so the page lets both in and the service checks.
provide = web_steps.form_view(
    form_of(TaxFileBody),
    tax_forms.provide,
    tax_roles.REQUESTING_ROLES,
    title="Provide a tax form",
    about="",
    button="Send it",
    then="tax-forms",
)
