"""The report centre."""

from itertools import islice
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, reverse

from portal import access, audit, clock
from portal.roles import MEMBERS, Role
from portal.web import steps
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import WRAPS, Day, ListPage, Moment, Number, Snippet, Table
from reports import corrections, downloads, formats, schedule, services
from reports.catalogue import CATALOGUE, GROUPS
from reports.filters import ReportFilter, with_news
from reports.models import PublishedReport

PREVIEWED = 100


class ReportTable(Table):
    business_date = Day()
    member = tables.Column()
    name = tables.Column("Report", linkify=True, attrs=WRAPS)
    news = Snippet("reports/news.html", "Status")
    as_of = Moment("As of")
    rows_ = Number("Rows", accessor="rows")
    formats = Snippet("reports/formats.html", "Download")


class ReportList(ListPage):
    title = "Reports"
    about = "A published report never changes. A correction is a new version."
    empty = "No report has been published yet. The catalogue shows when each is due."
    template_name = "reports/centre.html"
    table_class = ReportTable
    filterset_class = ReportFilter
    export = ("id", "business_date", "member__code", "name", "as_of", "rows", "filename", "version")

    def rows(self) -> QuerySet[PublishedReport]:
        return with_news(PublishedReport.objects.select_related("member"), self.user).order_by("-as_of", "-id")

    def buttons(self) -> list[tuple[str, str]]:
        days = (
            access.visible(PublishedReport.objects.all(), self.user)
            .order_by("-as_of")
            .values_list("business_date", flat=True)
        )
        day = self.request.GET.get("date") or days.first()
        whole = [(f"All of {day} as a zip", f"{reverse('report-zip')}?date={day}")] * bool(day)
        keys = [("SFTP", reverse("ssh-keys"))] * (self.user.role in MEMBERS)
        return [*whole, ("Extracts", reverse("extracts")), ("Catalogue", reverse("report-catalogue")), *keys]

    def extra_context(self) -> dict[str, Any]:
        return {"late": schedule.late(clock.now()) if self.user.is_house_staff else ()}


def report_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    report = access.find(PublishedReport.objects.select_related("member", "blob", "corrects"), user, pk=pk)
    columns, rows = formats.table(report)
    first = list(islice(rows, PREVIEWED))
    shown = [at for at in range(len(columns)) if not first or any(row[at] for row in first)]
    services.mark_read([report], user)
    context = {
        "record": report,
        "about": CATALOGUE[report.slug].about if report.slug in CATALOGUE else "",
        "columns": [(columns[at], any(formats.is_figure(columns[at], row[at]) for row in first)) for at in shown],
        "rows": [[(row[at], formats.is_figure(columns[at], row[at])) for at in shown] for row in first],
        "newer": PublishedReport.objects.filter(corrects=report).first(),
        "may_correct": user.role == Role.OPERATIONS and not corrections.why_not_corrected(report),
        "history": audit.history(report, user).exclude(action="report.published"),
    }
    return render(request, "reports/report.html", context)


def download(request: HttpRequest, pk: int) -> HttpResponseBase:
    with refusal_as_message(request):
        return downloads.one(pk, request.GET.get("format", "csv"), actor(request))
    return redirect("report", pk)


def day(request: HttpRequest) -> HttpResponseBase:
    with refusal_as_message(request):
        return downloads.day(request.GET.get("date", ""), actor(request))
    return redirect("reports")


def catalogue(request: HttpRequest) -> HttpResponse:
    return render(request, "reports/catalogue.html", {"groups": GROUPS})


urlpatterns = [
    path("", ReportList.as_view(), name="reports"),
    path("catalogue/", catalogue, name="report-catalogue"),
    path("zip/", day, name="report-zip"),
    path("<int:pk>/", report_page, name="report"),
    path("<int:pk>/download/", download, name="report-download"),
    path("<int:pk>/<slug:verb>/", steps.view({"correct": corrections.correct}, "report")),
]
