"""The forms of allocation, and the rows of a notice as they are typed or pasted."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import django_filters
from django import forms
from django.db.models import QuerySet

from clearing.allocation.models import Allocation, Opening
from clearing.allocation.rules import PERCENT_PLACES
from clearing.allocation.selectors import clients
from portal import words
from portal.errors import Refused
from portal.filters import SERVICES, DateInput
from portal.models import Account
from portal.web.fields import AmountField

# A part has three fields, and a request may have `settings.DATA_UPLOAD_MAX_NUMBER_FIELDS`.
MOST_PARTS = 1500
LARGEST_PERCENT = Decimal("999.99")


class AllocationFilter(django_filters.FilterSet):
    trade_id = django_filters.CharFilter("contract__reference", label="Trade id")
    kind = django_filters.ChoiceFilter(choices=Allocation.Kind.choices, label="Kind")
    status = django_filters.ChoiceFilter(choices=Allocation.Status.choices, label="Status")
    date = django_filters.DateFilter("at__date", label="Date", widget=DateInput)


class OpeningFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(choices=Opening.Status.choices, label="Status")


class SplitFilter(django_filters.FilterSet):
    name = django_filters.CharFilter(lookup_expr="icontains", label="Name")
    service = django_filters.ChoiceFilter(choices=SERVICES, label="Service")


class ClientFilter(django_filters.FilterSet):
    search = django_filters.CharFilter(method="matching", label="Part of a client's name or account code")
    service = django_filters.ChoiceFilter(choices=SERVICES, label="Service")

    def matching(self, rows: QuerySet[Account], name: str, value: str) -> QuerySet[Account]:
        return clients.matching(rows, value)


class ShareForm(forms.Form):
    account = forms.CharField(max_length=100, error_messages={"required": "Give an account."})
    notional = AmountField(required=False, decimal_places=2)
    percent = AmountField(label="Or percent", required=False, max_value=LARGEST_PERCENT, decimal_places=PERCENT_PLACES)

    def clean(self) -> dict[str, Any]:
        if self.has_error("notional") or self.has_error("percent"):
            return self.cleaned_data
        sizes = [size for name in ("notional", "percent") if (size := self.cleaned_data[name]) is not None]
        if not sizes or min(sizes) <= 0:
            code = "invalid" if sizes else "required"
            self.add_error("notional", forms.ValidationError("Give a notional or a percent, above zero.", code))
        return self.cleaned_data


# It reads one row too many, so that a longer form is refused and not cut short.
ShareFormSet = forms.formset_factory(ShareForm, max_num=MOST_PARTS, absolute_max=MOST_PARTS + 1)


class Row(NamedTuple):
    """One part of a notice, as the text in its three boxes."""

    account: str = ""
    notional: str = ""
    percent: str = ""


def typed_rows(data: Mapping[str, Any]) -> list[Row]:
    """Return the rows that a form has sent, with the empty ones."""
    return [Row(*((form[name].value() or "").strip() for name in Row._fields)) for form in ShareFormSet(data)]


def pasted_rows(text: str) -> list[Row]:
    """Return the rows copied from a spreadsheet, whose columns are the form's.

    A second column holds percentages if they have their sign, or if its heading says so.
    """
    lines = [_cells(line) for line in text.splitlines() if line.strip()]
    headings = []
    if lines and len(lines[0]) > 1 and not re.search(r"\d", "".join(lines[0])):
        headings = lines.pop(0)
    is_headed_percent = bool(headings and re.search("%|percent|pct", headings[1], re.IGNORECASE))
    rows = []
    for cells in lines:
        if len(cells) > len(Row._fields):
            message = "Paste two or three columns: the account, and then its notional or its percent."
            raise Refused("too_many_columns", f"{words.quoted(' '.join(cells))} has {len(cells)} columns. {message}")
        row = Row(*cells)
        if is_headed_percent or row.notional.endswith("%"):
            row = Row(row.account, notional=row.percent, percent=row.notional)
        rows.append(row)
    return rows


def _cells(line: str) -> list[str]:
    """Split a line at its tabs or semicolons or, with none, after a first word that a number follows."""
    line = line.rstrip()
    if re.search(r"[\t;]", line):
        return [cell.strip() for cell in re.split(r"[\t;]", line)]
    spaced = re.fullmatch(r"\s*([^\s,]+)[\s,]+(\d.*)", line)
    return list(spaced.groups()) if spaced else [line.strip()]


class ReturnForm(forms.Form):
    reason = forms.CharField(label="What was wrong with it", max_length=300)


class OpeningForm(forms.Form):
    service = forms.ChoiceField(choices=SERVICES)
    party = forms.CharField(label="Executing party", max_length=100)
    lei = forms.CharField(label="Its LEI", max_length=20)
