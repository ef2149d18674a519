from typing import Any

import django_filters
from django import forms

from clearing.compression.models import Election, Run
from clearing.compression.selectors.compressible import why_not_blended
from portal.filters import SERVICES
from portal.models import Account, Desk


class ElectionForm(forms.Form):
    frequency = forms.ChoiceField(choices=Election.Frequency.choices, widget=forms.RadioSelect)
    level = forms.ChoiceField(choices=Election.Level.choices, widget=forms.RadioSelect, label="Net contracts")

    def __init__(self, account: Account, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not why_not_blended(account):
            help_text = "On Wednesdays, after netting. There is a fee for each contract that it ends."
            self.fields["blend"] = forms.BooleanField(
                required=False, label="Blend different rates too", help_text=help_text
            )
        if account.service_id == "CDS":
            self.fields["backloading"] = forms.TypedChoiceField(
                choices=Election.Backloading.choices,
                widget=forms.RadioSelect,
                required=False,
                empty_value="off",
                label="When backloaded contracts novate",
            )
        if desks := list(Desk.objects.filter(member=account.member_id).values_list("code", "code")):
            self.fields["excluded_desks"] = forms.MultipleChoiceField(
                choices=desks, required=False, widget=forms.CheckboxSelectMultiple, label="Leave out these desks"
            )


class RunFilter(django_filters.FilterSet):
    service = django_filters.ChoiceFilter(choices=SERVICES, label="Service")
    kind = django_filters.ChoiceFilter(choices=Run.Kind.choices, label="Kind")
    status = django_filters.ChoiceFilter(choices=Run.Status.choices, label="Status")
