from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal import clock
from portal.web.actions import actor
from reports.readiness import selectors


def page(request: HttpRequest) -> HttpResponse:
    return render(request, "reports/readiness.html", {"readiness": selectors.for_reader(actor(request), clock.now())})
