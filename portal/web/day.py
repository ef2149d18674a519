"""Pages about the running of the day: the timetable, the sandbox's clock, and jobs."""

from datetime import time, timedelta

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_POST

from portal import calendars, clock, jobs, mailing, scheduler, timetable
from portal.errors import Refused
from portal.models import House, Job, SpecialDay
from portal.operating import status
from portal.roles import STAFF
from portal.web.actions import actor, back, refusal_as_message
from portal.web.lists import ListPage, Moment, Number, Snippet, StatusColumn, Table

MORNING = time(10, 0)


@login_not_required
def health(request: HttpRequest) -> HttpResponse:
    try:
        House.current()
    except DatabaseError:
        return HttpResponse("The database is not ready.\n", "text/plain", status=503)
    return HttpResponse("ok\n", "text/plain")


class AdvanceForm(forms.Form):
    to = forms.DateTimeField()


def timetable_page(request: HttpRequest) -> HttpResponse:
    now = clock.now()
    calendar = SpecialDay.calendar()
    today = calendars.local_date(now)
    next_day = calendar.next_clearing_day(today)
    occurrences = timetable.between(calendars.at(today, time.min), calendars.at(next_day, MORNING))
    context = {
        "occurrences": occurrences,
        "done_to": House.current().timetable_done_to,
        "jumps": [
            ("One hour", now + timedelta(hours=1)),
            ("Next step", next(each.due for each in timetable.between(now, now + timedelta(days=7)))),
            ("Next morning", calendars.at(next_day, MORNING)),
            ("One week", calendars.at(today + timedelta(days=7), MORNING)),
        ],
    }
    return render(request, "portal/timetable.html", context)


@require_POST
def advance(request: HttpRequest) -> HttpResponse:
    form = AdvanceForm(request.POST)
    with refusal_as_message(request):
        if not form.is_valid():
            raise Refused("invalid", "Give the date and time to move the clock to.")
        scheduler.start_advance(to=form.cleaned_data["to"], actor=actor(request))
    return back(request, reverse("timetable"))


def clock_progress(request: HttpRequest) -> HttpResponse:
    if House.current().is_advancing:
        return render(request, "portal/clock_progress.html")
    return HttpResponse(headers={"HX-Refresh": "true"})


def operations(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    context = {"status": status.for_reader(user), "may_send_again": user.role in mailing.RESENDERS}
    return render(request, "portal/operations.html", context)


class JobTable(Table):
    as_of = Moment("For")
    title = tables.Column("Job")
    status = StatusColumn()
    attempts = Number()
    error = Snippet("portal/job_error.html", "Last error")


class JobFilter(django_filters.FilterSet):
    title = django_filters.CharFilter(lookup_expr="icontains", label="Job")
    status = django_filters.ChoiceFilter(choices=Job.Status.choices, label="Status")


class JobList(ListPage):
    title = "Jobs"
    about = "Background work. A job that fails three times has no effect, and operations can run it again."
    empty = "No job has run yet."
    roles = STAFF
    table_class = JobTable
    filterset_class = JobFilter
    export = ("as_of", "title", "status", "attempts", "error")

    def rows(self) -> QuerySet[Job]:
        return Job.objects.order_by("-id")


@require_POST
def retry_job(request: HttpRequest, pk: int) -> HttpResponse:
    with refusal_as_message(request):
        jobs.retry(job_id=pk, actor=actor(request), now=clock.now())
    return back(request, "jobs")
