import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from django import forms

from clearing.market import rules
from clearing.market.models import Series
from clearing.products import indices
from clearing.products.models import EligibleProduct
from portal import access
from portal.filters import DateInput
from portal.models import Account, User
from portal.models.members import NO_CONTRACTS


def as_file(rows: Iterable[Mapping[str, Any]]) -> bytes:
    """Typed trades take the path of uploaded ones. The header is row 1, so the first trade is row 2."""
    listed = list(rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in listed for name in row)))
    writer.writeheader()
    writer.writerows(listed)
    return text.getvalue().encode()


class WhatIfForm(forms.Form):
    account = forms.ChoiceField()
    file = forms.FileField(
        required=False, label="Or a trades file", help_text="It needs no trade_id, account or counterparty_account."
    )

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
        return row | ({"currency": typed["currency"]} if typed["currency"] else {})


TypedTrades = forms.formset_factory(TypedTrade, extra=4, max_num=50, validate_max=True)


def underlyings() -> list[str]:
    listed = EligibleProduct.objects.exclude(service="CDS").values_list("code", flat=True)
    return [*listed, *Series.objects.filter(kind=rules.SPREAD).order_by("name").values_list("name", flat=True)]
