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
from collateral.selectors import steps, workload
from collateral.services import payment_files
from collateral.tables import BreakTable
from collateral.views import answers
from collateral.views.pages import Answer, AnsweringList
from portal import access, calendars, clock, words
from portal.roles import STAFF
from portal.web import downloads
from portal.web.actions import actor, refusal_as_message


def bank(request: HttpRequest) -> HttpResponse:
    access.require(actor(request), STAFF, "see the house's bank")
    form = DayForm({"date": request.GET.get("date") or calendars.business_date(clock.now())})
    work = workload.for_treasury(calendars.local_date(clock.now()))
    context = {
        "lead": answers.for_bank(work),
        "work": work,
        "form": form,
        "may_act": actor(request).role in steps.BANK_ROLES,
        "movements": bank_selectors.movements(form.cleaned_data["date"]) if form.is_valid() else [],
        "unsent": list(bank_selectors.unsent()),
        "files": PaymentFile.objects.select_related("made_by").order_by("-pk")[:20],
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


class BreakList(AnsweringList):
    title = "Breaks"
    empty = "There is no open break. Upload the bank's latest statement to check it against the ledger."
    roles = STAFF
    table_class = BreakTable
    filterset_class = BreakFilter
    defaults = {"is_open": "true"}
    export = ("value_date", "currency", "kind", "reference", "at_bank", "in_ledger", "is_open", "upload_id")

    def rows(self) -> QuerySet[Break]:
        return Break.objects.select_related("upload").order_by("-value_date", "currency")

    def answer(self) -> Answer | None:
        days = list(self.visible().filter(is_open=True).values_list("value_date", flat=True))
        if not days:
            return None
        return Answer(
            f"The bank and the ledger differ in {words.count(len(days), 'place')}, since {words.day(min(days))}.",
            "An amount is positive when the house receives it. A later statement for the same days replaces these.",
            "waiting",
        )

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in steps.BANK_ROLES:
            return []
        return [("Upload a statement", reverse("upload-new", args=["statement"]))]
