from typing import Any

from django import forms

from clearing.compression.models import Election
from portal.models import Account, Desk


class ElectionForm(forms.Form):
    frequency = forms.ChoiceField(choices=Election.Frequency.choices, widget=forms.RadioSelect)
    level = forms.ChoiceField(choices=Election.Level.choices, widget=forms.RadioSelect, label="Net contracts")

    def __init__(self, account: Account, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if desks := list(Desk.objects.filter(member=account.member_id).values_list("code", "code")):
            self.fields["excluded_desks"] = forms.MultipleChoiceField(
                choices=desks, required=False, widget=forms.CheckboxSelectMultiple, label="Leave out these desks"
            )
