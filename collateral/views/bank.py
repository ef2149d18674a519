from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from collateral import filters, tables
from collateral.bank import services
from collateral.forms import DayForm
from collateral.models import Break, PaymentFile
from portal import access, calendars, clock, words
from portal.roles import STAFF, Role
from portal.web import downloads
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import ListPage


def bank(request: HttpRequest) -> HttpResponse:
    access.require(actor(request), STAFF, "see the house's bank")
    form = DayForm({"date": request.GET.get("date") or calendars.business_date(clock.now())})
    context = {
        "form": form,
        "movements": services.movements(form.cleaned_data["date"]) if form.is_valid() else [],
        "unsent": list(services.unsent()),
        "files": PaymentFile.objects.select_related("made_by").order_by("-pk")[:20],
        "breaks": Break.objects.filter(is_open=True).count(),
    }
    return render(request, "collateral/bank.html", context)


@require_POST
def make_file(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        file = services.make_payment_file(actor=actor(request), now=clock.now())
        messages.success(
            request, f"{file} holds {words.count(file.count, 'payment')}. Download it, and send it to the bank once."
        )
    return redirect("bank")


def download(request: HttpRequest, pk: int) -> HttpResponseBase:
    file = services.fetch_payment_file(pk, actor=actor(request), now=clock.now())
    return downloads.stored(f"{file}.xml", file.blob, "application/xml")


class BreakList(ListPage):
    title = "Breaks"
    about = "Where the bank's statements and the ledger differ. A later statement for the same days replaces them."
    empty = "There are none."
    roles = STAFF
    table_class = tables.BreakTable
    filterset_class = filters.BreakFilter
    defaults = {"is_open": "true"}
    export = ("value_date", "currency", "kind", "reference", "at_bank", "in_ledger", "is_open", "upload_id")

    def rows(self) -> QuerySet[Break]:
        return Break.objects.select_related("upload").order_by("-value_date", "currency")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Upload a statement", reverse("upload-new", args=["statement"]))] * (self.user.role == Role.TREASURY)


urlpatterns = [
    path("bank/", bank, name="bank"),
    path("bank/files/", make_file, name="payment-file-new"),
    path("bank/files/<int:pk>/", download, name="payment-file"),
    path("bank/breaks/", BreakList.as_view(), name="breaks"),
]
