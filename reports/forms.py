from collections.abc import Sequence
from typing import Any

import django_filters
from django import forms
from django.db.models import Q, QuerySet
from django.http import QueryDict

from portal.filters import Code, DateInput
from reports.catalogue import CATALOGUE

KINDS = [*((slug, f"{report.title} ({report.name})") for slug, report in CATALOGUE.items()), ("extract", "Extracts")]
SHOWN = [
    ("new", "New to me"),
    ("latest", "The latest of each"),
    ("filled", "With rows"),
    ("end_of_day", "End of day"),
]


class ReportFilter(django_filters.FilterSet):
    date = django_filters.DateFilter("business_date", label="Business date", widget=DateInput)
    report = django_filters.ChoiceFilter(
        "slug", choices=KINDS, label="Report", widget=forms.Select({"class": "narrowed"})
    )
    member = Code("member__code", label="Member")
    show = django_filters.ChoiceFilter(method="narrow", choices=SHOWN, label="Show")
    search = django_filters.CharFilter(method="by_title", label="Title or code")

    def by_title(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        return rows.filter(Q(title__icontains=text) | Q(name__icontains=text) | Q(slug__icontains=text))

    def narrow(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        if value == "latest":
            last = rows.order_by("member_id", "name", "-as_of", "-pk").distinct("member_id", "name")
            return rows.filter(pk__in=last.values("pk"))
        if value == "new":
            return rows.filter(is_new=True)
        if value == "end_of_day":
            return rows.filter(is_end_of_day=True)
        return rows.filter(rows__gt=0)


class DayForm(forms.Form):
    """Which day's reports to show, and for staff, whose."""

    date = forms.DateField(label="Business date", required=False, widget=DateInput)
    member = forms.CharField(label="Member", required=False)
    search = forms.CharField(label="Title or code", required=False, max_length=100)

    def __init__(self, asked: QueryDict, member_codes: Sequence[str]) -> None:
        super().__init__(asked)
        if member_codes:
            choices = [("", "All, and the house"), *((code, code) for code in member_codes)]
            self.fields["member"].widget = forms.Select(choices=choices)
        else:
            del self.fields["member"]
