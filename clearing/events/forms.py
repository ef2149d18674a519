from typing import Any

import django_filters
from django import forms

from clearing.events.models import Announcement, Pair
from portal.filters import Code, DateInput
from portal.web.fields import AmountField

CREDIT_EVENTS = [(kind.value, kind.label) for kind in Announcement.Kind if kind not in Announcement.CHANGES_OF_NAME]
CHANGES_OF_NAME = [(kind.value, kind.label) for kind in Announcement.CHANGES_OF_NAME]


def _percent(label: str, **options: Any) -> AmountField:
    return AmountField(label=f"{label}, in percent", min_value=0, max_value=100, decimal_places=4, **options)


def _day(label: str, **options: Any) -> forms.DateField:
    return forms.DateField(label=label, widget=DateInput, **options)


class CreditEventForm(forms.Form):
    kind = forms.ChoiceField(choices=CREDIT_EVENTS)
    reference = forms.CharField(label="Name", max_length=100)
    event_date = _day("Event determination date", help_text="Coupons accrue to this day, inclusive.")
    estimated_recovery_pct = _percent("Estimated recovery")
    pairs_on = _day("Compress and pair on", required=False, help_text="For a restructuring only.")
    notices_until = _day(
        "Take notices until", required=False, help_text="For a restructuring only. To 19:30, Paris time."
    )


class SuccessionForm(forms.Form):
    kind = forms.ChoiceField(choices=CHANGES_OF_NAME)
    reference = forms.CharField(label="Name", max_length=100)
    successors = forms.CharField(
        label="New name, or successors",
        widget=forms.Textarea({"rows": 3}),
        help_text="One on each line. They take equal parts.",
    )
    settles_on = _day("Takes effect on")

    def clean_successors(self) -> list[str]:
        return [line for line in self.cleaned_data["successors"].splitlines() if line.strip()]


class EstimateForm(forms.Form):
    estimated_recovery_pct = _percent("Estimated recovery")


class AuctionForm(forms.Form):
    final_price_pct = _percent("Final price")
    subordinated_price_pct = _percent("Subordinated price", required=False)
    settles_on = _day("Settles on")


class PhysicalForm(forms.Form):
    pairs_on = _day("Compress and pair on")


class NoticeForm(forms.Form):
    amount = AmountField(label="Notional to trigger")


class EventFilter(django_filters.FilterSet):
    reference = django_filters.CharFilter("reference__name", "icontains", label="Name")
    kind = django_filters.ChoiceFilter(choices=Announcement.Kind.choices, label="Kind")
    status = django_filters.ChoiceFilter(choices=Announcement.Status.choices, label="Status")


class ByEventFilter(django_filters.FilterSet):
    event = django_filters.NumberFilter("announcement", label="Event")


class PairFilter(ByEventFilter):
    status = django_filters.ChoiceFilter(choices=Pair.Status.choices, label="Status")


class PaymentFilter(django_filters.FilterSet):
    account = Code("contract__account__code", label="Account")


class PaymentApiFilter(PaymentFilter, ByEventFilter):
    pass
