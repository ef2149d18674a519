"""The manual, served at /help/."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.safestring import mark_safe
from markdown_it import MarkdownIt


def address_for(request: HttpRequest, tab_route: str) -> str:
    """Return the address of the manual's section on this page, which is under the tab with that route."""
    return reverse("help")


def page(request: HttpRequest) -> HttpResponse:
    text = (settings.CHECKOUT / "docs" / "members.md").read_text()
    html = MarkdownIt("js-default").render(text)
    return render(request, "portal/help.html", {"html": mark_safe(html)})
