from typing import Any

import django_filters
from django import forms

from clearing.allocation.models import Allocation, Opening
from portal.filters import SERVICES, DateInput
from portal.web.fields import AmountField


class AllocationFilter(django_filters.FilterSet):
    trade_id = django_filters.CharFilter("contract__reference", label="Trade id")
    kind = django_filters.ChoiceFilter(choices=Allocation.Kind.choices, label="Kind")
    status = django_filters.ChoiceFilter(choices=Allocation.Status.choices, label="Status")
    date = django_filters.DateFilter("at__date", label="Date", widget=DateInput)


class OpeningFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(choices=Opening.Status.choices, label="Status")


class ShareForm(forms.Form):
    account = forms.CharField(max_length=32, widget=forms.TextInput({"list": "accounts", "autocomplete": "off"}))
    notional = AmountField(required=False)
    percent = forms.DecimalField(label="Or percent", required=False, max_digits=13, decimal_places=10)

    def clean(self) -> dict[str, Any]:
        sizes = [self.cleaned_data.get(name) for name in ("notional", "percent")]
        if not self.errors and (not any(sizes) or any(each is not None and each <= 0 for each in sizes)):
            self.add_error("notional", "Give a notional or a percent, above zero.")
        return self.cleaned_data


ShareFormSet = forms.formset_factory(ShareForm, extra=7, min_num=1, validate_min=True, max_num=200)


class ReturnForm(forms.Form):
    reason = forms.CharField(label="What was wrong with it", max_length=300)


class OpeningForm(forms.Form):
    service = forms.ChoiceField(choices=SERVICES)
    party = forms.CharField(label="Executing party", max_length=100)
    lei = forms.CharField(label="Its LEI", max_length=20)
