"""The inbox."""

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.defaultfilters import linebreaksbr
from django.views.decorators.http import require_POST

from portal import access, notices
from portal.models import Notice
from portal.web.actions import actor
from portal.web.lists import WRAPS, ListPage, Moment, StatusColumn, Table


class NoticeTable(Table):
    at = Moment("Time")
    is_read = tables.Column("Status")
    text = tables.Column("Notice", linkify=("notice", [tables.A("pk")]), attrs=WRAPS)

    def render_text(self, value: str) -> str:
        return linebreaksbr(value)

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
