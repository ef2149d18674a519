from dataclasses import replace

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal import clock
from portal.web.actions import actor
from reports.selectors.readiness import check


def page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    shown = []
    for finding in check.for_reader(user, clock.now()).findings:
        remedies = tuple(remedy.as_shown_to(user.role) for remedy in finding.remedies)
        shown.append(replace(finding, remedies=remedies))
    return render(request, "reports/readiness.html", {"readiness": check.Readiness(shown)})
