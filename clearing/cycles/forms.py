from decimal import Decimal
from typing import Any

import django_filters
from django import forms

from clearing.cycles.models import Cycle, Part
from clearing.cycles.rules.checks import BUCKETS
from clearing.cycles.selectors import parts
from portal.filters import DateInput
from portal.models import User
from portal.web.fields import AmountField


class CycleFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(choices=Cycle.Kind.choices, label="Kind")
    status = django_filters.ChoiceFilter(choices=Cycle.Status.choices, label="Status")


class OpeningForm(forms.Form):
    day = forms.DateField(label="Day of compression", widget=DateInput)

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if user.member_id:
            others = parts.signed_accounts().exclude(member=user.member_id).values_list("member__code", "member__name")
            self.fields["members"] = forms.MultipleChoiceField(
                label="With", choices=list(others), widget=forms.CheckboxSelectMultiple
            )


class TolerancesForm(forms.Form):
    def __init__(self, part: Part, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.currencies = parts.currencies()
        for currency in self.currencies:
            for bucket in BUCKETS:
                initial = part.limits.get(currency, {}).get(bucket)
                self.fields[f"{currency}{bucket}"] = AmountField(
                    label=f"{currency} {bucket}", required=False, min_value=0, initial=initial
                )

    def grid(self) -> list[tuple[str, list[Any]]]:
        """Return each currency with its fields, one for each bucket."""
        return [(currency, [self[f"{currency}{bucket}"] for bucket in BUCKETS]) for currency in self.currencies]

    def tolerances(self) -> dict[str, dict[str, Decimal]]:
        """Return the tolerances that were entered, by currency and bucket, leaving out those that are zero."""
        entered: dict[str, dict[str, Decimal]] = {currency: {} for currency in self.currencies}
        for currency in self.currencies:
            for bucket in BUCKETS:
                if amount := self.cleaned_data[f"{currency}{bucket}"]:
                    entered[currency][bucket] = amount
        return entered
