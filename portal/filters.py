"""Filters that pages and the API share."""

from typing import Any

import django_filters
from django import forms
from django.db.models import Q, QuerySet

from portal import access
from portal.models import Account
from portal.models.members import AccountKind

SERVICES = [(code, code) for code in ("RATES", "CDS", "FX")]


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__(attrs, "%Y-%m-%d")


class Code(django_filters.CharFilter):
    """An exact match on a code, typed in any case."""

    def filter(self, rows: QuerySet[Any], value: str) -> QuerySet[Any]:
        filtered: QuerySet[Any] = super().filter(rows, (value or "").upper())
        return filtered


class ByAccount(django_filters.FilterSet):
    """Filters by account. One that the user may not see matches nothing, just as an unknown one does."""

    account = Code("account__code", label="Account", widget=forms.Select)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        accounts = access.visible(Account.objects.all(), getattr(self.request, "user", None))
        codes = accounts.values_list("code", "code")
        self.filters["account"].extra["widget"] = forms.Select(choices=lambda: [("", "All"), *codes])  # type: ignore[arg-type]


class AccountFilter(django_filters.FilterSet):
    member = Code("member__code", label="Member")
    service = django_filters.ChoiceFilter(choices=SERVICES, label="Service")
    kind = django_filters.ChoiceFilter(choices=AccountKind.choices, label="Kind")


class AuditFilter(django_filters.FilterSet):
    text = django_filters.CharFilter(method="search", label="Search")
    date = django_filters.DateFilter("at__date", label="Date", widget=DateInput)

    def search(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        return rows.filter(Q(summary__icontains=value) | Q(action__icontains=value) | Q(subject=value))
