"""Pages about the user: the inbox and API tokens."""

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST
from knox.models import AuthToken

from portal import access, clock, notices, tokens
from portal.models import Notice
from portal.web.actions import actor
from portal.web.lists import WRAPS, ListPage, Moment, StatusColumn, Table


class NoticeTable(Table):
    at = Moment("Time")
    is_read = tables.Column("Status")
    text = tables.Column("Notice", linkify=("notice", [tables.A("pk")]), attrs=WRAPS)

    def render_is_read(self, value: bool) -> str:
        return StatusColumn.badge("read" if value else "new")


class NoticeFilter(django_filters.FilterSet):
    text = django_filters.CharFilter(lookup_expr="icontains", label="Search")
    is_read = django_filters.ChoiceFilter(choices=[(False, "New"), (True, "Read")], label="Status")


class Inbox(ListPage):
    title = "Inbox"
    empty = "No notices yet. You will be told here when something changes that concerns you."
    template_name = "portal/inbox.html"
    table_class = NoticeTable
    filterset_class = NoticeFilter
    export = ("at", "is_read", "text")

    def rows(self) -> QuerySet[Notice]:
        return Notice.objects.order_by("-id")


def open_notice(request: HttpRequest, pk: int) -> HttpResponse:
    notice = access.find(Notice.objects.all(), request.user, pk=pk)
    notices.mark_read(actor(request), pk)
    return redirect(notice.link or "notices")


@require_POST
def read_all(request: HttpRequest) -> HttpResponse:
    notices.mark_read(actor(request))
    return redirect("notices")


@never_cache
def api_tokens(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    fresh = tokens.issue(user=user, now=clock.now()) if request.method == "POST" else None
    context = {
        "fresh": fresh,
        "tokens": AuthToken.objects.filter(user=user).order_by("-created"),
        "life": tokens.LIFETIME,
    }
    return render(request, "portal/tokens.html", context)


@require_POST
def revoke_token(request: HttpRequest, token_key: str) -> HttpResponse:
    tokens.revoke(user=actor(request), token_key=token_key, now=clock.now())
    messages.success(request, "The token no longer works.")
    return redirect("tokens")
