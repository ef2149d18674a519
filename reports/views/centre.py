"""The report centre."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from portal import access, audit, clock, workflows
from portal.web import steps
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import ListPage
from reports.catalogue import CATALOGUE, GROUPS
from reports.files import downloads, formats
from reports.forms import ReportFilter
from reports.models import PublishedReport
from reports.selectors import published, schedule
from reports.selectors.ssh_keys import SFTP_USERS
from reports.services import corrections, reading
from reports.tables import ReportTable

PREVIEWED = 100


class ReportList(ListPage):
    title = "Reports"
    about = "A published report never changes. A correction is a new version."
    empty = "No report has been published yet. The catalogue shows when each is due."
    template_name = "reports/centre.html"
    table_class = ReportTable
    filterset_class = ReportFilter
    export = ("id", "business_date", "member__code", "name", "as_of", "rows", "filename", "version")

    def rows(self) -> QuerySet[PublishedReport]:
        return published.with_is_new(PublishedReport.objects.select_related("member"), self.user).order_by(
            "-as_of", "-id"
        )

    def buttons(self) -> list[tuple[str, str]]:
        own = access.visible(PublishedReport.objects.all(), self.user)
        day = self.request.GET.get("date") or own.order_by("-as_of").values_list("business_date", flat=True).first()
        buttons = [(f"All of {day} as a zip", f"{reverse('report-zip')}?date={day}")] if day else []
        buttons += [("Extracts", reverse("extracts")), ("Catalogue", reverse("report-catalogue"))]
        if self.user.role in SFTP_USERS:
            buttons.append(("SFTP", reverse("ssh-keys")))
        return buttons

    def extra_context(self) -> dict[str, Any]:
        return {"late": schedule.late_reports(clock.now()) if self.user.is_house_staff else ()}


def report_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    report = access.find(PublishedReport.objects.select_related("member", "blob", "corrects"), user, pk=pk)
    preview = formats.preview(report, PREVIEWED)
    reading.mark_read([report], user)
    context = {
        "record": report,
        "about": CATALOGUE[report.slug].about if report.slug in CATALOGUE else "",
        "columns": preview.columns,
        "rows": preview.rows,
        "newer": PublishedReport.objects.filter(corrects=report).first(),
        "actions": workflows.actions(published.STEPS, published.open_steps(report, user), "report-step", report.pk),
        "history": audit.history(report, user).exclude(action="report.published"),
    }
    return render(request, "reports/report.html", context)


def download(request: HttpRequest, pk: int) -> HttpResponseBase:
    with refusal_as_message(request):
        return downloads.report_file(pk, request.GET.get("format", "csv"), actor(request))
    return redirect("report", pk)


def download_day(request: HttpRequest) -> HttpResponseBase:
    with refusal_as_message(request):
        return downloads.day_archive(request.GET.get("date", ""), actor(request))
    return redirect("reports")


def catalogue(request: HttpRequest) -> HttpResponse:
    return render(request, "reports/catalogue.html", {"groups": GROUPS})


take_step = steps.view({"correct": corrections.correct}, "report")
