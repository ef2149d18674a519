from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from portal.web.actions import actor
from reports.selectors import search


def search_page(request: HttpRequest) -> HttpResponse:
    hits = search.find(request.GET.get("q", ""), actor(request))
    return redirect(hits[0].link) if len(hits) == 1 else render(request, "reports/search.html", {"hits": hits})
