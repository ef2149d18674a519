import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import django_filters
from django import forms

from clearing.porting import rules
from clearing.porting.models import Document, Transfer
from portal import access, money
from portal.models import Account, User
from portal.web.fields import AmountField

Kind = Transfer.Kind
Purpose = Document.Purpose
POSITION = "Your position, as a signatory"


class TransferFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(choices=Kind.choices, label="Kind")
    status = django_filters.ChoiceFilter(choices=Transfer.Status.choices, label="Status")


class TransferForm(forms.Form):
    def __init__(self, kind: str, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        accounts = access.visible(Account.objects.filter(is_open=True).select_related("client"), user)
        own = [
            (each.code, f"{each}, {each.client or each.get_kind_display()}")
            for each in accounts
            if rules.holds_clients(each.kind)
        ]
        choice = forms.ChoiceField(choices=own, label="Your account for the client")
        if kind == Kind.TERMINATION:
            self.fields["from_account"] = choice
        else:
            self.fields["from_account"] = forms.CharField(
                label="The client's account at the carrying member", max_length=32
            )
            self.fields["to_account"] = choice
        self.fields["client"] = forms.CharField(
            label="Clients, if the account is an omnibus", max_length=300, required=False
        )
        if kind == Kind.FULL:
            self.fields["with_assets"] = forms.BooleanField(
                label="The client wishes to transfer its assets", required=False
            )
        else:
            help_text = "Paste them, with spaces, commas or new lines between."
            if kind != Kind.PARTIAL:
                help_text += " None means all."
            self.fields["contract_ids"] = forms.CharField(
                label="Contract ids",
                widget=forms.Textarea({"rows": 3}),
                required=kind == Kind.PARTIAL,
                help_text=help_text,
            )
        purposes = [Purpose.TERMINATION, Purpose.INTENTION] if kind == Kind.TERMINATION else [Purpose.CONSENT]
        for purpose in purposes:
            self.fields[purpose.value] = forms.FileField(label=purpose.label, help_text="A PDF, or a scan.")
        self.fields["position"] = forms.CharField(label=POSITION, max_length=100)

    def clean_contract_ids(self) -> list[str]:
        return re.findall(r"[^\s,;]+", self.cleaned_data["contract_ids"])


class SignatureForm(forms.Form):
    position = forms.CharField(label=POSITION, max_length=100)


class ResponseForm(forms.Form):
    def __init__(self, transfer: Transfer, held: Mapping[str, Decimal], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.held = held
        self.fields["grounds"] = forms.MultipleChoiceField(
            label="Grounds to refuse",
            choices=list(rules.grounds_for(transfer.source.kind).items()),
            widget=forms.CheckboxSelectMultiple,
            required=False,
        )
        for code, free in held.items():
            help_text = f"Its account and your unallocated excess have {money.show(free, code)}."
            self.fields[code] = AmountField(label=f"Or the client's {code}", required=False, help_text=help_text)
        self.fields["position"] = forms.CharField(label=POSITION, max_length=100)

    def response(self) -> dict[str, Any]:
        """Return what was entered, as the arguments of `responses.enter`."""
        given = self.cleaned_data
        assets = {code: given[code] for code in self.held if given[code] is not None}
        return {"grounds": given["grounds"], "assets": assets, "position": given["position"]}
