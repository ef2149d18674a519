import django_filters
from django import forms

from clearing.trades.forms import PRODUCTS
from clearing.trades.models import Trade
from portal.filters import DateInput


class TradeFilter(django_filters.FilterSet):
    trade_id = django_filters.CharFilter("reference", label="Trade id")
    status = django_filters.ChoiceFilter(choices=Trade.Status.choices, label="Status")
    product = django_filters.ChoiceFilter("terms__product", choices=PRODUCTS, label="Product")
    submitted = django_filters.DateFilter("submitted_at__date", label="Submitted on", widget=DateInput)


class DecisionForm(forms.Form):
    decision = forms.ChoiceField(choices=[("affirm", "Affirm"), ("decline", "Decline")])
    desk = forms.CharField(required=False, max_length=40)
    reason = forms.CharField(required=False, max_length=200)
