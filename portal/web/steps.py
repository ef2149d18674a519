"""The steps of a workflow, as buttons on its page or as forms of their own."""

from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from typing import Any

from django.forms import Form
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import is_valid_path, reverse
from django.views.decorators.http import require_POST

from portal import access, clock
from portal.roles import Role
from portal.web.actions import actor, back, refusal_as_message, refusal_on

_TYPED = ("reason", "trade_reference")


def view(services: Mapping[str, Callable[..., object]], page: str = "") -> Callable[..., HttpResponse]:
    """For `<pk>/<verb>/`. A service that takes a `reason` or a `trade_reference` gets the form's."""

    @require_POST
    def take(request: HttpRequest, pk: int, verb: str) -> HttpResponse:
        if verb not in services:
            raise Http404
        fields = {name: request.POST.get(name, "") for name in _TYPED if name in signature(services[verb]).parameters}
        with refusal_as_message(request):
            services[verb](pk, actor=actor(request), now=clock.now(), **fields)
        return back(request, reverse(page, args=[pk]) if page else "home")

    vars(take)["verbs"] = list(services)
    return take


def form_view(
    form_class: Callable[..., Form], service: Callable[..., Any], roles: Sequence[Role], *, then: str = "", **texts: str
) -> Callable[..., HttpResponse]:
    """A form whose fields, after any id in the path, go to a service. It leads to `then`, or to what that returns."""

    def take(request: HttpRequest, **ids: int) -> HttpResponse:
        user = actor(request)
        access.require(user, roles, texts["title"][0].lower() + texts["title"][1:])
        sent = (request.POST, request.FILES) if request.method == "POST" else (None, None)
        form = form_class(*sent, initial=request.GET.dict() | ids | {"is_staff": user.is_house_staff})
        if form.is_valid():
            with refusal_on(form):
                made = service(*ids.values(), **form.cleaned_data, actor=user, now=clock.now())
                return redirect(then or made)
        return render(request, "portal/form.html", {"form": form, "cancel": _objects_page(request, ids), **texts})

    return take


def _objects_page(request: HttpRequest, ids: Mapping[str, int]) -> str:
    """Return the page of the object that a form is about, which is the one above the form's, if there is one."""
    above = request.path.rstrip("/").rpartition("/")[0] + "/"
    match = is_valid_path(above)
    return above if ids and match and match.kwargs == ids else ""
