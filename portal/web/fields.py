import re
from decimal import Decimal
from typing import Any

from django import forms

from portal import money, words
from portal.reading import numbers
from portal.reading.results import Unreadable


class AmountField(forms.Field):
    """An amount typed as it may be written in a file. One that could mean two things is refused."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "autocomplete": "off"})

    def to_python(self, value: Any) -> Decimal | None:
        if not value or not value.strip():
            return None
        try:
            written = numbers.parse(value)
        except Unreadable as fault:
            raise forms.ValidationError(fault.message) from fault
        if written.unit or written.currency:
            raise forms.ValidationError("Give the figure alone, with no currency or unit.")
        if written.is_ambiguous:
            meanings = words.listed(money.plain(meaning) for meaning in written.meanings.values())
            raise forms.ValidationError(f"{words.quoted(value)} could mean {meanings}. Type the one that you mean.")
        amount = written.meanings.popitem()[1]
        if abs(amount) >= money.LARGEST:
            raise forms.ValidationError(f"The amount must be under {money.LARGEST:,}.")
        return amount


class CodesField(forms.CharField):
    """Ids or codes, as they are pasted from anywhere."""

    widget = forms.Textarea(attrs={"rows": 3})

    def clean(self, value: Any) -> list[str]:
        return re.findall(r"[^\s,;]+", super().clean(value))
