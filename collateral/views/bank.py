from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from collateral.forms import BreakFilter, DayForm
from collateral.models import Break, PaymentFile
from collateral.selectors import bank as bank_selectors
from collateral.selectors import steps
from collateral.services import payment_files
from collateral.tables import BreakTable
from portal import access, calendars, clock, words
from portal.roles import STAFF
from portal.web import downloads
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import ListPage


def bank(request: HttpRequest) -> HttpResponse:
    access.require(actor(request), STAFF, "see the house's bank")
    form = DayForm({"date": request.GET.get("date") or calendars.business_date(clock.now())})
    context = {
        "form": form,
        "may_act": actor(request).role in steps.BANK_ROLES,
        "movements": bank_selectors.movements(form.cleaned_data["date"]) if form.is_valid() else [],
        "unsent": list(bank_selectors.unsent()),
        "files": PaymentFile.objects.select_related("made_by").order_by("-pk")[:20],
        "breaks": Break.objects.filter(is_open=True).count(),
    }
    return render(request, "collateral/bank.html", context)


@require_POST
def make_file(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        file = payment_files.make_payment_file(actor=actor(request), now=clock.now())
        messages.success(
            request, f"{file} holds {words.count(file.count, 'payment')}. Download it, and send it to the bank once."
        )
    return redirect("bank")


def download(request: HttpRequest, pk: int) -> HttpResponseBase:
    file = payment_files.fetch_payment_file(pk, actor=actor(request), now=clock.now())
    return downloads.stored(f"{file}.xml", file.blob, "application/xml")


class BreakList(ListPage):
    title = "Breaks"
    about = "Where the bank's statements and the ledger differ. A later statement for the same days replaces them."
    empty = "There are none."
    roles = STAFF
    table_class = BreakTable
    filterset_class = BreakFilter
    defaults = {"is_open": "true"}
    export = ("value_date", "currency", "kind", "reference", "at_bank", "in_ledger", "is_open", "upload_id")

    def rows(self) -> QuerySet[Break]:
        return Break.objects.select_related("upload").order_by("-value_date", "currency")

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in steps.BANK_ROLES:
            return []
        return [("Upload a statement", reverse("upload-new", args=["statement"]))]
