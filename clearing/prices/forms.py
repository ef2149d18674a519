from typing import Any

import django_filters
from django import forms

from clearing.prices.models import Cross, Fixing, LogLine, Miss, Requirement
from clearing.prices.rules.rows import QuoteRow
from portal.filters import Code, DateInput
from portal.web.fields import AmountField


class ByDay(django_filters.FilterSet):
    day = django_filters.DateFilter(label="Day", widget=DateInput)


class FixingFilter(ByDay):
    reference = django_filters.CharFilter("terms__underlying", "icontains", label="Reference")
    source = django_filters.ChoiceFilter(choices=Fixing.Source.choices, label="Source")


class LogFilter(django_filters.FilterSet):
    member = Code("member__code", label="Member")
    day = django_filters.DateFilter("at__date", label="Day", widget=DateInput)
    level = django_filters.ChoiceFilter(choices=LogLine.Level.choices, label="Outcome")


class CrossFilter(django_filters.FilterSet):
    day = django_filters.DateFilter("fixing__day", label="Firm Day", widget=DateInput)
    status = django_filters.ChoiceFilter(choices=Cross.Status.choices, label="Status")


class MissFilter(ByDay):
    member = Code("member__code", label="Member")
    kind = django_filters.ChoiceFilter(choices=Miss.Kind.choices, label="Missed")


class FirmDayFilter(django_filters.FilterSet):
    since = django_filters.DateFilter("date", "gte", label="From", widget=DateInput)


def _figure() -> AmountField:
    box = forms.TextInput({"inputmode": "decimal", "autocomplete": "off", "size": 8})
    return AmountField(required=False, max_value=100_000, decimal_places=9, widget=box)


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


class FirmDayForm(forms.Form):
    date = forms.DateField(widget=DateInput)
