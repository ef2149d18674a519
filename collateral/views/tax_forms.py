from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse

from collateral.files import tax_forms as tax_form_files
from collateral.forms import TaxFormFilter
from collateral.models import TaxForm
from collateral.selectors import tax_roles
from collateral.serializers.tax_forms import TaxFileBody, TaxRequestBody
from collateral.services import tax_forms
from collateral.tables import TaxTable
from collateral.views.pages import Answer, AnsweringList
from portal import access, audit, words
from portal.web import steps as web_steps
from portal.web.actions import actor
from portal.web.serializer_forms import form_of


class TaxList(AnsweringList):
    title = "Tax forms"
    empty = "None has been requested. The house and a member can each ask for what it needs to pay without withholding."
    table_class = TaxTable
    filterset_class = TaxFormFilter
    export = ("id", "member", "name", "is_from_house", "requested_on", "provided_on", "expires_on")

    def rows(self) -> QuerySet[TaxForm]:
        return TaxForm.objects.select_related("member").order_by("-id")

    def shown(self, rows: Any) -> Any:
        for each in rows:
            each.may_provide = tax_roles.may_provide(each, self.user)
        return rows

    def answer(self) -> Answer | None:
        awaited = list(self.visible().filter(blob=None))
        if not awaited:
            return Answer("Every form that was asked for is here.", tone="good") if self.visible().exists() else None
        providers = dict.fromkeys("the house" if each.is_from_house else each.member.code for each in awaited)
        count = words.count(len(awaited), "form is", "forms are")
        return Answer(f"{count} awaited, from {words.listed(providers, 'and', most=5)}.", tone="waiting")

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in tax_roles.REQUESTING_ROLES:
            return []
        return [("Ask for a form", reverse("tax-form-new"))]


def tax_form_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    form = access.find(TaxForm.objects.select_related("member"), user, pk=pk)
    context = {"record": form, "may_provide": tax_roles.may_provide(form, user), "history": audit.history(form, user)}
    return render(request, "collateral/tax_form.html", context)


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
