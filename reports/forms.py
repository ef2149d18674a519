from typing import Any

import django_filters
from django import forms
from django.db.models import QuerySet

from portal.filters import Code, DateInput
from reports.catalogue import CATALOGUE

KINDS = [*((slug, report.name) for slug, report in CATALOGUE.items()), ("extract", "Extracts")]
SHOWN = [("new", "New to me"), ("latest", "The latest of each"), ("filled", "With rows")]


class ReportFilter(django_filters.FilterSet):
    date = django_filters.DateFilter("business_date", label="Business date", widget=DateInput)
    report = django_filters.ChoiceFilter(
        "slug", choices=KINDS, label="Report", widget=forms.Select({"class": "narrowed"})
    )
    member = Code("member__code", label="Member")
    show = django_filters.ChoiceFilter(method="narrow", choices=SHOWN, label="Show")

    def narrow(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        if value == "latest":
            last = rows.order_by("member_id", "name", "-as_of", "-pk").distinct("member_id", "name")
            return rows.filter(pk__in=last.values("pk"))
        if value == "new":
            return rows.filter(is_new=True)
        return rows.filter(rows__gt=0)
