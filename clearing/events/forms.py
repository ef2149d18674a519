from typing import Any

from django import forms

from clearing.events.models import Announcement
from portal.filters import DateInput
from portal.web.fields import AmountField

CREDIT_EVENTS = Announcement.Kind.choices[:4]
CHANGES_OF_NAME = Announcement.Kind.choices[4:]


def _percent(label: str, **options: Any) -> forms.DecimalField:
    return forms.DecimalField(label=f"{label}, in percent", min_value=0, max_value=100, decimal_places=4, **options)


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
