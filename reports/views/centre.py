"""The list of all reports, one report's page, the downloads and the catalogue."""

from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from portal import access, audit, clock, words, workflows
from portal.web import steps
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import ListPage
from reports.catalogue import CATALOGUE, GROUPS
from reports.catalogue.declarations import END_OF_DAY
from reports.files import downloads, formats
from reports.forms import DayForm, ReportFilter
from reports.models import PublishedReport
from reports.selectors import published, schedule
from reports.serializers import ReportZipQuery
from reports.services import corrections, reading
from reports.tables import ReportTable

PREVIEWED = 100


class ReportList(ListPage):
    """Every run of every report, of any day."""

    title = "Reports"
    empty = "No report has been published yet. The catalogue shows when each is due."
    template_name = "reports/centre.html"
    table_class = ReportTable
    filterset_class = ReportFilter
    export = (
        "id",
        "business_date",
        "member__code",
        "name",
        "as_of",
        "rows",
        "filename",
        "version",
        "title",
        "is_end_of_day",
        "download_name",
    )

    def rows(self) -> QuerySet[PublishedReport]:
        return published.with_is_new(PublishedReport.objects.select_related("member"), self.user).order_by(
            "-as_of", "-id"
        )

    def buttons(self) -> list[tuple[str, str]]:
        form = DayForm(self.request.GET, member_codes=())
        day = form.cleaned_data["date"] if form.is_valid() else None
        if day and self.visible().filter(business_date=day).exists():
            return [(f"All of {words.day(day)} as a zip", f"{reverse('report-zip')}?date={day}")]
        return []

    def extra_context(self) -> dict[str, Any]:
        return {"late": schedule.late_reports(clock.now()) if self.user.is_house_staff else ()}


def report_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    report = access.find(PublishedReport.objects.select_related("member", "blob", "corrects"), user, pk=pk)
    preview = formats.preview(report, PREVIEWED)
    reading.mark_read([report], user)
    context = {
        "record": report,
        "headline": f"{words.count(report.rows, 'row')}, as of {words.moment(report.as_of)}.",
        "about": CATALOGUE[report.slug].about if report.slug in CATALOGUE else "",
        "columns": preview.columns,
        "rows": preview.rows,
        "runs": published.runs_of_its_day(report),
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
    asked = ReportZipQuery(data=request.GET)
    if not asked.is_valid():
        raise Http404("No such set of reports.")
    with refusal_as_message(request):
        return downloads.day_archive(request.GET.get("date", ""), actor(request), **asked.validated_data)
    return redirect("reports")


def catalogue(request: HttpRequest) -> HttpResponse:
    at_the_close = sum(report.has_end_of_day for report in CATALOGUE.values())
    headline = f"There are {len(CATALOGUE)} reports. The end-of-day set has {at_the_close}, at {END_OF_DAY:%H:%M}."
    return render(request, "reports/catalogue.html", {"groups": GROUPS, "headline": headline})


take_step = steps.view({"correct": corrections.correct}, "report")
