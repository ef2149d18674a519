from typing import Any

import django_filters
from django import forms
from django.db.models import Q, QuerySet

from clearing.trades.models import Contract
from clearing.warehouse.models import Difference, Message
from portal.filters import ByAccount


class MessageFilter(ByAccount):
    search = django_filters.CharFilter(method="named", label="Contract or reference")
    action = django_filters.ChoiceFilter(choices=Message.Action.choices, label="Action")
    status = django_filters.ChoiceFilter(choices=Message.Status.choices, label="Status")
    batch = django_filters.NumberFilter(label="Batch")

    def named(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        return rows.filter(Q(contract=Contract.number_in(value)) | Q(trade_reference__iexact=value))


class DifferenceFilter(ByAccount):
    status = django_filters.ChoiceFilter(choices=Difference.Status.choices, label="Status")


class DifferenceForm(forms.Form):
    contract_id = forms.CharField(label="Contract", max_length=100)
    detail = forms.CharField(label="What differs", max_length=300)
