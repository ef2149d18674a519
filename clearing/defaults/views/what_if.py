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
        return _exposure_page(request, what_if.exposures(actor=user, now=now))
    access.require(user, MANAGERS, "try a default")
    form = form_of(requests.TrialBody)(request.GET if "stress" in request.GET else None, initial={})
    prospects = []
    if form.is_valid():
        with refusal_on(form):
            prospects = what_if.try_out(**form.cleaned_data, actor=user, now=now)
    # The worst come first. Those that are alike keep the order in which they draw on the fund.
    prospects.sort(key=lambda each: (not each.waterfall.uncovered, each.waterfall.surplus >= 0))
    context = {
        "form": form,
        "found": [(each, charts.waterfall_chart(each.waterfall, each.currency)) for each in prospects],
        "beyond_defaulters": [each for each in prospects if each.waterfall.surplus < 0],
        "is_uncovered": any(each.waterfall.uncovered for each in prospects),
    }
    return render(request, "defaults/what_if.html", context)


def _exposure_page(request: HttpRequest, exposures: list[what_if.Exposure]) -> HttpResponse:
    """Show a member what it would bear, with the worst stress of each service first."""
    worst: dict[str, what_if.Exposure] = {}
    for each in exposures:
        if each.service not in worst or each.total > worst[each.service].total:
            worst[each.service] = each
    context = {"exposures": exposures, "worst": worst.values(), "bears_any": any(each.total for each in exposures)}
    return render(request, "defaults/exposure.html", context)
