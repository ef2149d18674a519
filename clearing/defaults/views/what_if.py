from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from clearing.defaults import bodies, drawing, managing, what_if
from portal import access, clock
from portal.web.actions import actor, refusal_on
from portal.web.bodies import form_of


def page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    if user.member_id:
        return render(request, "clearing/exposure.html", {"exposures": what_if.exposures(actor=user, now=now)})
    access.require(user, managing.MANAGERS, "try a default")
    form = form_of(bodies.TrialBody)(request.GET if "stress" in request.GET else None, initial={})
    found = []
    if form.is_valid():
        with refusal_on(form):
            found = [
                (each, drawing.chart(each.waterfall))
                for each in what_if.try_out(**form.cleaned_data, actor=user, now=now)
            ]
    return render(request, "clearing/default_what_if.html", {"form": form, "found": found})


urlpatterns = [path("what-if/", page, name="default-what-if")]
