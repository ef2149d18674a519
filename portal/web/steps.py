"""The steps of a workflow, as buttons on its page."""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_POST

from portal import clock
from portal.web.actions import actor, back, refusal_as_message


def view(services: Mapping[str, Callable[..., object]], page: str = "") -> Callable[..., HttpResponse]:
    """For `<pk>/<verb>/`. A service that takes a `reason` gets the form's."""

    @require_POST
    def take(request: HttpRequest, pk: int, verb: str) -> HttpResponse:
        if verb not in services:
            raise Http404
        fields: dict[str, Any] = {}
        if "reason" in signature(services[verb]).parameters:
            fields["reason"] = request.POST.get("reason", "")
        with refusal_as_message(request):
            services[verb](pk, actor=actor(request), now=clock.now(), **fields)
        return back(request, reverse(page, args=[pk]) if page else "home")

    return take
