"""Form fields that read what is typed as a file's cells are read."""

import re
from decimal import Decimal
from typing import Any

from django import forms

from portal import money, words
from portal.reading import numbers
from portal.reading.results import Unreadable

MOST_PLACES = 16
UNITS_BY_LAST_WORD = {"pct": "percent", "percent": "percent", "bp": "bp"}


class AmountField(forms.Field):
    """A number typed as it may be written in a file. One that could mean two things is refused.

    A field whose `unit` is `percent` or `bp` takes `3.25%` and `325bp` too. A name such as `rate_pct` sets the unit.
    """

    widget = forms.TextInput(attrs={"inputmode": "decimal", "autocomplete": "off"})

    def __init__(
        self,
        *,
        min_value: Decimal | int | None = None,
        max_value: Decimal | int | None = None,
        decimal_places: int | None = None,
        unit: str = "",
        required: bool = True,
        widget: Any = None,
        label: str | None = None,
        initial: Any = None,
        help_text: str = "",
        error_messages: Any = None,
        show_hidden_initial: bool = False,
        validators: Any = (),
        localize: bool = False,
        disabled: bool = False,
        label_suffix: str | None = None,
        template_name: str | None = None,
        bound_field_class: Any = None,
    ) -> None:
        super().__init__(
            required=required,
            widget=widget,
            label=label,
            initial=initial,
            help_text=help_text,
            error_messages=error_messages,
            show_hidden_initial=show_hidden_initial,
            validators=validators,
            localize=localize,
            disabled=disabled,
            label_suffix=label_suffix,
            template_name=template_name,
            bound_field_class=bound_field_class,
        )
        self.min_value = min_value
        self.max_value = max_value
        self.decimal_places = decimal_places
        self.unit = unit

    def get_bound_field(self, form: forms.BaseForm, field_name: str) -> forms.BoundField:
        self.unit = self.unit or UNITS_BY_LAST_WORD.get(field_name.rpartition("_")[2], "")
        return super().get_bound_field(form, field_name)

    def prepare_value(self, value: Any) -> Any:
        return self._written(Decimal(str(value))) if isinstance(value, Decimal | int | float) else value

    def to_python(self, value: Any) -> Any:
        if isinstance(value, Decimal | int):
            return Decimal(value)
        if not value or not value.strip():
            return None
        meanings = self._meanings(value.strip())
        if len(meanings) > 1:
            choices = words.listed(_unmistakable(meaning) for meaning in meanings)
            raise forms.ValidationError(f"{words.quoted(value)} could mean {choices}. Type the one that you mean.")
        self._check(meanings[0])
        return Decimal(money.plain(meanings[0]))

    def _meanings(self, text: str) -> list[Decimal]:
        """Return what the text can mean in this field, in the field's unit."""
        try:
            written = numbers.parse(text)
        except Unreadable as fault:
            raise forms.ValidationError(fault.message) from fault
        if written.currency or (written.unit and not self.unit):
            raise forms.ValidationError("Give the figure alone, with no currency or unit.")
        meanings = list(dict.fromkeys(written.meanings.values()))
        if written.unit:
            meanings = [numbers.convert(meaning, written.unit, self.unit) for meaning in meanings]
        if len(meanings) == 1 or written.is_multiple:
            return meanings
        with_decimals, with_thousands = sorted(meanings, key=abs)
        # Pages write thousands with commas, so a comma is taken that way where its decimals would make no sense.
        if "," in text and (",000" in text or _places(with_decimals) > self._most_places):
            return [with_thousands]
        if self.max_value is not None and with_thousands > self.max_value:
            return [with_decimals]
        # Rates and prices often have three decimals. Amounts do not.
        if "." in text and (self.unit or (self.decimal_places or 0) >= 3):
            return [with_decimals]
        return meanings

    @property
    def _most_places(self) -> int:
        return MOST_PLACES if self.decimal_places is None else self.decimal_places

    def _check(self, number: Decimal) -> None:
        if abs(number) >= money.LARGEST:
            raise forms.ValidationError(f"The amount must be under {money.LARGEST:,}.")
        if self.min_value is not None and number < self.min_value:
            raise forms.ValidationError(f"This must be at least {self.prepare_value(self.min_value)}.")
        if self.max_value is not None and number > self.max_value:
            raise forms.ValidationError(f"This must be at most {self.prepare_value(self.max_value)}.")
        if _places(number) > self._most_places:
            most = self._most_places
            raise forms.ValidationError(f"Give at most {most} decimal places." if most else "Give a whole number.")

    def _written(self, number: Decimal) -> str:
        """Return the number as this field reads it back, with commas between its thousands where those are clear."""
        places = _places(number)
        if places == 1 and abs(number) >= 1000:
            places = 2
        grouped = f"{number:,.{places}f}"
        return grouped if self._meanings(grouped) == [number] else _unmistakable(number)


class WholeNumberField(AmountField):
    """A count, which may be typed as `1,000` or `10k`."""

    def __init__(self, **options: Any) -> None:
        super().__init__(decimal_places=0, **options)

    def to_python(self, value: Any) -> int | None:
        number = super().to_python(value)
        return None if number is None else int(number)


def _places(number: Decimal) -> int:
    return len(money.plain(number).partition(".")[2])


def _unmistakable(number: Decimal) -> str:
    """Return the number with no separator that could mark thousands, so `1.125` is `1.1250`."""
    return money.plain(number) + ("0" if _places(number) == 3 else "")


class CodesField(forms.CharField):
    """Ids or codes, as they are pasted from anywhere."""

    widget = forms.Textarea(attrs={"rows": 3})

    def clean(self, value: Any) -> list[str]:
        return re.findall(r"[^\s,;]+", super().clean(value))
