from typing import Any
from uuid import uuid4

from django import forms

from collateral.models import Asset, Instruction
from portal import access
from portal.filters import DateInput
from portal.models import Account, User
from portal.web.fields import AmountField


class InstructionForm(forms.Form):
    # Sent back with the form, so that a double click or a reload enters one instruction.
    key = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)
    type = forms.ChoiceField(choices=Instruction.Type.choices, widget=forms.RadioSelect, initial="deposit")
    account = forms.ChoiceField()
    asset = forms.ChoiceField(label="Currency")
    amount = AmountField(help_text="Such as 2500000, 2,500,000.00 or 2.5m.")
    value_date = forms.DateField(required=False, widget=DateInput, help_text="Leave empty for the earliest.")
    reference = forms.CharField(required=False, max_length=100, label="Your reference")

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        accounts = access.visible(Account.objects.exclude(kind=Account.Kind.SUSPENSION), user)
        self.fields["account"] = forms.ChoiceField(
            choices=[("", "Choose an account"), *accounts.values_list("code", "code")]
        )
        self.fields["asset"] = forms.ChoiceField(
            label="Currency", choices=list(Asset.objects.values_list("code", "code"))
        )
