from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from portal import clock
from portal.web.actions import actor
from reports.selectors import dashboard, search


def page(request: HttpRequest) -> HttpResponse:
    return render(request, "reports/home.html", dashboard.for_user(actor(request), clock.now()))


def search_page(request: HttpRequest) -> HttpResponse:
    hits = search.find(request.GET.get("q", ""), actor(request))
    return redirect(hits[0].link) if len(hits) == 1 else render(request, "reports/search.html", {"hits": hits})
