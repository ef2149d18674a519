import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render

from portal import access, clock, exports
from portal.web import downloads
from portal.web.actions import actor
from portal.web.lists import Day, ListPage, Moment, Number, Table
from reports import dashboard, services
from reports.filters import ReportFilter
from reports.models import PublishedReport


class ReportTable(Table):
    business_date = Day()
    member = tables.Column()
    name = tables.Column("Report")
    as_of = Moment("As of")
    rows_ = Number("Rows", accessor="rows")
    filename = tables.Column("Download", linkify=("report-download", [tables.A("pk")]), orderable=False)


class ReportList(ListPage):
    title = "Reports"
    about = "Published at the timetable's times, and after each compression. A published report never changes."
    empty = "No report has been published yet. The timetable shows when the first is due."
    table_class = ReportTable
    filterset_class = ReportFilter
    export = ("id", "business_date", "member__code", "name", "as_of", "rows", "filename")

    def rows(self) -> QuerySet[PublishedReport]:
        return PublishedReport.objects.select_related("member").order_by("-as_of", "-id")


def download(request: HttpRequest, pk: int) -> HttpResponseBase:
    report = access.find(PublishedReport.objects.select_related("member", "blob"), request.user, pk=pk)
    services.record_download(report, actor=actor(request), now=clock.now())
    return downloads.stored(report.filename, report.blob, exports.CONTENT_TYPES[report.format])


def home(request: HttpRequest) -> HttpResponse:
    return render(request, "reports/home.html", dashboard.of(actor(request), clock.now()))
