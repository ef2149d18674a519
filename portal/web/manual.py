"""The manual at /help/: the pages of `docs/`, as anyone may read them."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse
from django.utils.safestring import SafeString, mark_safe
from markdown_it import MarkdownIt
from markdown_it.token import Token

from portal.web.manual_index import CONTENTS, FOR_STAFF, SECTIONS

TOPICS = [topic for topics in CONTENTS.values() for topic in topics]


@dataclass(frozen=True)
class Topic:
    """One page of the manual."""

    name: str
    title: str
    html: SafeString
    sections: list[tuple[str, str]]  # The anchor and the title of each main section.


def address_for(request: HttpRequest, tab_route: str) -> str:
    """Return the address of the manual's section on this page, or else on the tab that the page is under."""
    own_route = request.resolver_match.view_name if request.resolver_match else ""
    sections = SECTIONS | FOR_STAFF if _is_staff(request) else SECTIONS
    section = sections.get(own_route) or sections.get(tab_route)
    if not section:
        return reverse("help")
    topic, mark, anchor = section.partition("#")
    return reverse("help-topic", args=[topic]) + mark + anchor


@login_not_required
def page(request: HttpRequest, topic: str = "") -> HttpResponse:
    """Show one page of the manual. With none named, show the reader's own guide."""
    topic = topic or ("staff" if _is_staff(request) else "members")
    if topic not in TOPICS:
        raise Http404
    contents = {heading: [read(name) for name in names] for heading, names in CONTENTS.items()}
    return render(request, "portal/help.html", {"topic": read(topic), "contents": contents})


@login_not_required
def picture(request: HttpRequest, picture: str) -> FileResponse:
    file = settings.MANUAL_FOLDER / "pictures" / f"{picture}.png"
    if not file.is_file():
        raise Http404
    return FileResponse(file.open("rb"), headers={"Cache-Control": "max-age=3600"})


def _is_staff(request: HttpRequest) -> bool:
    return bool(getattr(getattr(request, "user", None), "is_house_staff", False))


@cache
def read(name: str) -> Topic:
    """Return a page as HTML, with an anchor on each heading, and its links turned to the portal's addresses."""
    markdown = MarkdownIt("js-default")  # It has tables, and escapes any HTML.
    tokens = markdown.parse((settings.MANUAL_FOLDER / f"{name}.md").read_text())
    title = tokens[1].content
    tokens = tokens[3:]  # The frame shows the title.
    sections = []
    for token, following in pairwise(tokens):
        if token.type == "heading_open":
            token.attrSet("id", anchor_of(following.content))
            if token.tag == "h2":
                sections.append((anchor_of(following.content), following.content))
    for token in tokens:
        _fit_to_page(token)
    html = markdown.renderer.render(tokens, markdown.options, {})
    return Topic(name, title, mark_safe(html.replace("<pre>", '<pre tabindex="0">')), sections)


def anchor_of(heading: str) -> str:
    """Return a heading's anchor as GitHub makes it, so that a link works there and here."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def _fit_to_page(token: Token) -> None:
    """Point a token's links and pictures at the portal, and let a wide table scroll by keyboard."""
    token.attrs.pop("style", None)  # A column's alignment, which the content security policy would refuse.
    if token.type == "table_open":
        token.attrSet("tabindex", "0")
    elif token.type == "image":
        token.attrSet("src", reverse("help-picture", args=[Path(str(token.attrs["src"])).stem]))
    elif token.type == "link_open" and (link := re.fullmatch(r"([\w-]+)\.md(#.*)?", str(token.attrs["href"]))):
        token.attrSet("href", reverse("help-topic", args=[link[1]]) + (link[2] or ""))
    for child in token.children or []:
        _fit_to_page(child)


urlpatterns = [
    path("", page, name="help"),
    path("<slug:topic>/", page, name="help-topic"),
    path("pictures/<slug:picture>.png", picture, name="help-picture"),
]
