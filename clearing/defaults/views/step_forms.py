"""The page of a step that is taken on one thing, and so says which."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from django.db.models import Model
from django.http import HttpRequest, HttpResponse

from portal import access, words
from portal.roles import Role
from portal.web import steps
from portal.web.actions import actor
from portal.web.serializer_forms import form_of

M = TypeVar("M", bound=Model)


def view(
    model: type[M],
    body: Any,
    service: Callable[..., object],
    roles: Sequence[Role],
    *,
    title: str,
    about: Callable[[M], str],
    button: str,
) -> Callable[..., HttpResponse]:
    """Return a form's view. `about` gives the words above it, for the row that the address names."""

    def page(request: HttpRequest, pk: int) -> HttpResponse:
        access.require(actor(request), roles, words.lowered(title))
        row = access.find(model._default_manager.all(), request.user, pk=pk)
        form_page = steps.form_view(form_of(body), service, roles, title=title, about=about(row), button=button)
        return form_page(request, pk=pk)

    return page
