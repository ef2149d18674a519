from typing import Any

import django_filters
from django import forms

from clearing.margin.models import Figure
from clearing.products.rules import indices
from portal import access
from portal.filters import AccountFilter, ByAccount, Code, DateInput
from portal.models import Account, User
from portal.models.members import NO_CONTRACTS


class WhatIfForm(forms.Form):
    account = forms.ChoiceField()
    file = forms.FileField(required=False, label="Or a trades file", help_text="Its rows need no id and no accounts.")

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        accounts = access.visible(Account.objects.filter(is_open=True).exclude(kind__in=NO_CONTRACTS), user)
        self.services = dict(accounts.values_list("code", "service"))
        self.fields["account"] = forms.ChoiceField(choices=[(code, code) for code in self.services])


class TypedTrade(forms.Form):
    """The few columns that a standard trade needs. The reader judges them, as it does a file's."""

    underlying = forms.CharField(label="Index, reference or pair", widget=forms.TextInput({"list": "underlyings"}))
    direction = forms.ChoiceField(
        choices=[("", ""), ("long", "Pay fixed, or buy"), ("short", "Receive fixed, or sell")]
    )
    notional = forms.CharField(widget=forms.TextInput({"placeholder": "25m"}))
    rate = forms.CharField(label="Rate in %, or forward")
    start = forms.DateField(label="Start, or NDF fixing", required=False, widget=DateInput)
    maturity = forms.DateField(widget=DateInput)
    currency = forms.CharField(required=False, max_length=3, label="Currency")

    def row(self, service: str) -> dict[str, Any]:
        """Return the trade as a row of a trades file, for the product that this service clears."""
        typed = self.cleaned_data
        underlying = typed["underlying"]
        is_long = typed["direction"] == "long"
        row = {
            "notional": typed["notional"],
            "maturity_date": typed["maturity"],
            "direction": "buy" if is_long else "sell",
        }
        if service == "CDS":
            row |= {"product": "CDS", "reference": underlying, "rate_pct": typed["rate"], "currency": "EUR"}
        elif service == "FX":
            row |= {
                "product": "NDF",
                "pair": underlying,
                "forward_rate": typed["rate"],
                "fixing_date": typed["start"],
                "currency": "USD",
            }
        else:
            index = indices.named(underlying, underlying[:3].upper())
            row |= {"product": "OIS" if index.is_overnight else "IRS", "index": underlying, "currency": index.currency}
            row |= {
                "rate_pct": typed["rate"],
                "effective_date": typed["start"],
                "direction": "pay" if is_long else "receive",
            }
        if typed["currency"]:
            row["currency"] = typed["currency"]
        return row


TypedTrades = forms.formset_factory(TypedTrade, extra=4, max_num=50, validate_max=True)


class AccountMarginFilter(AccountFilter):
    account = Code("code", label="Account")


class FigureFilter(ByAccount):
    cause = django_filters.ChoiceFilter(choices=Figure.Cause.choices, label="Cause")
    date = django_filters.DateFilter("at__date", label="Date", widget=DateInput)


class SettlementFilter(ByAccount):
    currency = Code(label="Currency")
    date = django_filters.DateFilter("day", label="Date", widget=DateInput)
