from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from clearing.defaults.selectors.steps import MANAGERS
from clearing.defaults.serializers import requests
from clearing.defaults.services import what_if
from clearing.defaults.views import charts
from portal import access, clock
from portal.web.actions import actor, refusal_on
from portal.web.serializer_forms import form_of


def what_if_page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    if user.member_id:
        return render(request, "defaults/exposure.html", {"exposures": what_if.exposures(actor=user, now=now)})
    access.require(user, MANAGERS, "try a default")
    form = form_of(requests.TrialBody)(request.GET if "stress" in request.GET else None, initial={})
    found = []
    if form.is_valid():
        with refusal_on(form):
            found = [
                (each, charts.waterfall_chart(each.waterfall))
                for each in what_if.try_out(**form.cleaned_data, actor=user, now=now)
            ]
    return render(request, "defaults/what_if.html", {"form": form, "found": found})
