"""The inbox, and which of its notices are also e-mailed."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.forms.models import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.views.decorators.http import require_POST

from portal import access, audit, clock, notices, words
from portal.models import Notice
from portal.models.notices import EmailSettings
from portal.web.actions import actor, refusal_on
from portal.web.lists import ListPage, Moment, Table

Severity = Notice.Severity
Level = EmailSettings.Level


class NoticeTable(Table):
    text = tables.Column("Notice", attrs={"td": {"class": "wraps w-100"}})
    severity = tables.Column("Severity")
    is_read = tables.Column("Status")
    at = Moment("Time")

    def render_text(self, record: Notice) -> str:
        return render_to_string("portal/notice_text.html", {"notice": record})

    def render_severity(self, record: Notice) -> str:
        return render_to_string("portal/severity.html", {"severity": record.severity})

    def render_is_read(self, value: bool) -> str:
        return "Read" if value else "Unread"


class NoticeFilter(django_filters.FilterSet):
    text = django_filters.CharFilter(lookup_expr="icontains", label="Search")
    severity = django_filters.ChoiceFilter(choices=Severity.choices, label="Severity")
    is_read = django_filters.ChoiceFilter(choices=[(False, "Unread"), (True, "Read")], label="Status")


class Inbox(ListPage):
    title = "Inbox"
    empty = "No notices yet. You will be told here when something changes that concerns you."
    template_name = "portal/inbox.html"
    table_class = NoticeTable
    filterset_class = NoticeFilter
    export = ("at", "is_read", "text", "severity")

    def rows(self) -> QuerySet[Notice]:
        return Notice.objects.order_by("-id")

    def extra_context(self) -> dict[str, Any]:
        counts = notices.unread_counts(self.user)
        if counts[Severity.URGENT]:
            tone, headline = "bad", f"You have {words.count(counts[Severity.URGENT], 'urgent notice')} to read."
        elif counts[Severity.ACTION]:
            tone, headline = "waiting", f"You have {words.count(counts[Severity.ACTION], 'unread notice')} to act on."
        elif counts[Severity.NEWS]:
            tone, headline = "", "Nothing unread is urgent, or asks you to act."
        else:
            tone, headline = "good", "You have read every notice."
        unread = {severity: count for severity, count in counts.items() if count}
        return {"tone": tone, "headline": headline, "unread_by_severity": unread}


class EmailSettingsForm(forms.Form):
    urgent = forms.ChoiceField(
        choices=[(level.value, level.label) for level in (Level.ALL, Level.MAIN)],
        widget=forms.RadioSelect,
        help_text="Money is at risk, or a deadline was missed. The main ones include a payment failure and a default.",
    )
    action = forms.ChoiceField(
        choices=Level.choices,
        widget=forms.RadioSelect,
        help_text="You have a step to take, or something of yours was refused. The main ones include each call to pay.",
    )
    news = forms.ChoiceField(
        choices=Level.choices,
        widget=forms.RadioSelect,
        help_text="Nothing is asked of you. The main ones include the progress of a cycle or a transfer.",
    )


def open_notice(request: HttpRequest, pk: int) -> HttpResponse:
    notice = access.find(Notice.objects.all(), request.user, pk=pk)
    notices.mark_read(actor(request), pk)
    return redirect(notice.link or "notices")


@require_POST
def read_all(request: HttpRequest) -> HttpResponse:
    notices.mark_read(actor(request))
    return redirect("notices")


def email_settings_page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    sent = request.POST if request.method == "POST" else None
    form = EmailSettingsForm(sent, initial=model_to_dict(notices.email_settings(user)))
    if form.is_valid():
        with refusal_on(form):
            notices.choose_email(**form.cleaned_data, actor=user, now=clock.now())
            messages.success(request, "Your e-mail settings are saved.")
            return redirect("email-settings")
    history = audit.history(user, user).filter(action="user.email_chosen")
    return render(request, "portal/email_settings.html", {"form": form, "history": history})
