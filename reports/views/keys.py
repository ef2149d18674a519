from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from portal import access, clock
from portal.roles import MEMBERS
from portal.web import steps
from portal.web.actions import actor, refusal_on
from portal.web.bodies import form_of
from reports import bodies
from reports.models import SshKey
from reports.sftp import keys


def page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    form = form_of(bodies.KeyBody)(request.POST or None, initial={})
    access.require(user, MEMBERS, "use SFTP")
    if form.is_valid():
        with refusal_on(form):
            keys.add(**form.cleaned_data, actor=user, now=clock.now())
            return redirect("ssh-keys")
    own = access.visible(SshKey.objects.order_by("pk"), user)
    host = keys.fingerprint(keys.host_key().public_key())
    return render(request, "reports/keys.html", {"form": form, "keys": own, "host_key": host})


urlpatterns = [path("", page, name="ssh-keys"), path("<int:pk>/<slug:verb>/", steps.view({"remove": keys.remove}))]
