"""Saving and deleting a user's views of a list."""

from datetime import datetime
from typing import Any
from urllib.parse import parse_qsl, urlencode

from django.db import transaction
from django.urls import NoReverseMatch, resolve, reverse

from portal import access, audit, words
from portal.errors import Refused
from portal.models import SavedView, User
from portal.web import paging

MOST_VIEWS = 30
LONGEST_NAME = 60
LONGEST_QUERY = 2000


def view_query(query: str) -> str:
    """Return the part of a list's query that a view keeps: all but the page and the export."""
    pairs = parse_qsl(query.removeprefix("?"), keep_blank_values=True)
    return urlencode([(name, value) for name, value in pairs if name not in (*paging.KEYS, "export")])


@transaction.atomic
def save(*, list_name: str, name: str, query: str, actor: User, now: datetime) -> SavedView:
    """Save a view for the actor alone. It replaces any of the same name."""
    page = _list_page(list_name)
    access.require(actor, page.roles, f"see {words.lowered(page.title)}")
    name = " ".join(name.split())
    query = view_query(query)
    if not 0 < len(name) <= LONGEST_NAME:
        raise Refused("invalid", f"Give the view a name of up to {LONGEST_NAME} characters.", field="name")
    if len(query) > LONGEST_QUERY or "%00" in query:
        raise Refused("invalid", "These filters cannot be saved. Shorten what you typed in them.", field="query")
    if actor.saved_views.filter(list=list_name).exclude(name=name).count() >= MOST_VIEWS:
        raise Refused("too_many_views", f"You have {MOST_VIEWS} views of this list, which is the limit. Delete one.")
    view, _ = SavedView.objects.update_or_create(user=actor, list=list_name, name=name, defaults={"query": query})
    summary = f"Saved the view {words.quoted(name)} of {words.lowered(page.title)}."
    audit.record("view.saved", view, summary, actor=actor, members=[actor.member_id], at=now)
    return view


@transaction.atomic
def delete(view_id: int, *, actor: User, now: datetime) -> SavedView:
    """Delete one of the actor's views, and return what it was."""
    view = access.lock(SavedView.objects.all(), actor, pk=view_id)
    summary = f"Deleted the view {words.quoted(view.name)} of {words.lowered(_list_page(view.list).title)}."
    audit.record("view.deleted", view, summary, actor=actor, members=[actor.member_id], at=now)
    view.delete()
    return view


def _list_page(list_name: str) -> Any:
    try:
        page = getattr(resolve(reverse(list_name)).func, "view_class", None)
    except NoReverseMatch:
        page = None
    if not getattr(page, "has_saved_views", False):
        raise Refused("invalid", f"{words.quoted(list_name)} is not a list that has saved views.", field="list")
    return page
