"""Today's requirement, the form for it, and the validation log."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import Count, QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path

from clearing.prices import contributing, uploads
from clearing.prices.files import QuoteRow
from clearing.prices.filters import LogFilter
from clearing.prices.models import LogLine, Requirement, Round
from portal import access, clock
from portal.models import Upload
from portal.roles import INSTRUCTORS, MEMBERS, STAFF
from portal.web import downloads
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import WRAPS, ListPage, Moment, StatusColumn, Table


def _figure() -> forms.DecimalField:
    box = forms.TextInput({"inputmode": "decimal", "autocomplete": "off", "size": 8})
    return forms.DecimalField(required=False, max_value=100_000, max_digits=12, widget=box)


class QuoteForm(forms.Form):
    unit = forms.ChoiceField(choices=[("price", "Price"), ("spread", "Spread, bp")], required=False)
    bid = _figure()
    ask = _figure()
    mid = _figure()
    is_confirmed = forms.BooleanField(required=False, label="Confirm a large move")

    def __init__(self, required: Requirement, data: Any) -> None:
        super().__init__(data, prefix=str(required.pk))
        self.required = required
        for field in self:
            field.field.widget.attrs["aria-label"] = f"{field.label}, {required}"

    @property
    def row(self) -> QuoteRow:
        stated: dict[str, Any] = self.cleaned_data | {"unit": self.cleaned_data["unit"] or "price"}
        return QuoteRow(0, self.required.terms.credit, **stated)


def today_page(request: HttpRequest) -> HttpResponseBase:
    user = actor(request)
    now = clock.now()
    access.require(user, (*MEMBERS, *STAFF), "see daily prices")
    day = contributing.today(now)
    rows = uploads.requirement_rows(user, now) if user.member_id else []
    if file_format := request.GET.get("export"):
        return downloads.table(f"price-requirement-{day}", file_format, uploads.FILE_COLUMNS, rows)
    for row in rows:
        row["form"] = QuoteForm(row["requirement"], request.POST or None)
    if request.method == "POST" and all(row["form"].is_valid() for row in rows):
        with refusal_as_message(request):
            filled = [row["form"] for row in rows if row["form"].row.figures]
            lines = contributing.submit([form.row for form in filled], actor=user, now=now)
            refused = [pair for pair in zip(filled, lines, strict=True) if pair[1].level == LogLine.Level.ERROR]
            (messages.error if refused else messages.success)(request, contributing.outcome(lines))
            if not refused:
                return redirect("prices")
            typed = {form.required.pk: form for form, _ in refused}
            for form, line in refused:
                form.add_error(None, line.message)
            rows = uploads.requirement_rows(user, now)
            for row in rows:
                row["form"] = typed.get(row["requirement"].pk) or QuoteForm(row["requirement"], None)
    this = Round.objects.filter(day=day).first()
    progress = Requirement.objects.filter(day=day).values("member__code").order_by("member__code")
    context = {
        "round": this,
        "rows": rows,
        "may_quote": bool(this and rows) and user.role in INSTRUCTORS and this and this.is_open(now),
        "progress": progress.annotate(required=Count("pk"), quoted=Count("quoted_at")) if user.is_house_staff else (),
        "log": access.visible(LogLine.objects.filter(at__date=day).exclude(level="accepted"), user).order_by("-id")[
            :10
        ],
        "unread_files": access.visible(
            Upload.objects.filter(kind="prices", received_at__date=day, verdict="rejected", dry_run=False), user
        ).order_by("-id")[:5],
    }
    return render(request, "clearing/prices.html", context)


class LogTable(Table):
    at = Moment("Time")
    member = tables.Column()
    product = tables.Column()
    level = StatusColumn("Outcome")
    message = tables.Column(attrs=WRAPS, orderable=False)


class LogList(ListPage):
    title = "Validation log"
    about = "Every quote, as it was given, and what became of it."
    empty = "No quote has been given yet."
    table_class = LogTable
    filterset_class = LogFilter
    export = ("at", "member", "product", "level", "message")

    def rows(self) -> QuerySet[LogLine]:
        return LogLine.objects.select_related("member").order_by("-id")


urlpatterns = [path("", today_page, name="prices"), path("log/", LogList.as_view(), name="price-log")]
