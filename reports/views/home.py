from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal import clock
from portal.web.actions import actor
from reports import dashboard


def page(request: HttpRequest) -> HttpResponse:
    return render(request, "reports/home.html", dashboard.of(actor(request), clock.now()))
