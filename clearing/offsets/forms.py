import django_filters
from django import forms

from clearing.offsets.models import Hedge
from portal.filters import ByAccount, DateInput
from portal.web.fields import AmountField


class HedgeFilter(ByAccount):
    status = django_filters.ChoiceFilter(choices=Hedge.Status.choices, label="Status")


class ReversalFilter(ByAccount):
    trade_id = django_filters.CharFilter("trade__reference", label="Trade id")


class HedgeForm(forms.Form):
    account = forms.CharField(label="The member's house account", max_length=32)
    direction = forms.ChoiceField(
        label="The member", choices=[("buy", "Buys protection"), ("sell", "Sells protection")]
    )
    reference = forms.CharField(label="Index or name", max_length=100)
    seniority = forms.ChoiceField(choices=[("senior", "Senior"), ("subordinated", "Subordinated")])
    maturity_date = forms.DateField(widget=DateInput)
    rate_pct = AmountField(label="Coupon, in percent", min_value=0, max_value=50, decimal_places=4)
    currency = forms.CharField(max_length=3, initial="EUR")
    notional = AmountField()
    upfront = AmountField(required=False, help_text="What the member pays; negative if it receives.")
