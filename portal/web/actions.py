"""Calling a service from a page, and showing its refusal."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib import messages
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.http import url_has_allowed_host_and_scheme

from portal.errors import Refused
from portal.models import User


def actor(request: HttpRequest) -> User:
    """Return the signed-in user who made the request."""
    assert isinstance(request.user, User)
    return request.user


@contextmanager
def refusal_on(form: BaseForm) -> Iterator[None]:
    """Show a service's refusal as an error on the form."""
    try:
        yield
    except Refused as refusal:
        form.add_error(refusal.field if refusal.field in form.fields else None, refusal.message)


@contextmanager
def refusal_as_message(request: HttpRequest) -> Iterator[None]:
    """Show a service's refusal as a message on the next page."""
    try:
        yield
    except Refused as refusal:
        messages.error(request, refusal.message)


def ticked_numbers(request: HttpRequest) -> list[int]:
    """Return the ids of the rows that were ticked."""
    return [int(value) for value in request.POST.getlist("ticked") if value.isdecimal() and len(value) < 19]


def back(request: HttpRequest, otherwise: str) -> HttpResponse:
    """Return to the page that the form names as `next`."""
    asked = request.POST.get("next", "")
    return redirect(asked if asked.startswith("/") and url_has_allowed_host_and_scheme(asked, None) else otherwise)
