"""A page's form, made from the body that the API takes for the same step, so that the two cannot differ."""

from collections.abc import Callable
from typing import Any, cast

from django import forms
from rest_framework import serializers

from portal.filters import DateInput
from portal.web.fields import AmountField, CodesField, WholeNumberField


def form_of(body: type[serializers.Serializer[Any]]) -> Callable[..., forms.Form]:
    """A field's `style` may give `choices`: a function of the initial values, which hold any id in the path."""

    def make(data: Any, files: Any = None, *, initial: dict[str, Any]) -> forms.Form:
        form = forms.Form(data, files, initial=initial)
        shown = {
            name: each
            for name, each in body().fields.items()
            if initial.get("is_staff") or not each.style.get("is_for_staff")
        }
        form.fields = {name: _field(each, initial) for name, each in shown.items()}
        return form

    return make


def _field(field: Any, initial: dict[str, Any]) -> forms.Field:
    default = None if field.default is serializers.empty or callable(field.default) else field.default
    common: dict[str, Any] = {"label": field.label, "help_text": field.help_text or "", "initial": default}
    common["required"] = field.required or (bool(default) and default is not True)
    if choices := field.style.get("choices"):
        if isinstance(field, serializers.ListField):
            return forms.MultipleChoiceField(choices=choices(initial), widget=forms.CheckboxSelectMultiple, **common)
        blank = [] if field.required else [("", "Any")]
        return forms.ChoiceField(choices=[*blank, *choices(initial)], **common)
    match field:
        case serializers.ChoiceField():
            return forms.ChoiceField(choices=field.choices, **common)
        case serializers.DecimalField():
            limits = {name: getattr(field, name) for name in ("min_value", "max_value", "decimal_places")}
            return AmountField(**limits, **common)
        case serializers.IntegerField():
            return WholeNumberField(min_value=field.min_value, max_value=field.max_value, **common)
        case serializers.EmailField():
            return forms.EmailField(max_length=field.max_length, **common)
        case serializers.RegexField():
            return forms.CharField(validators=cast(Any, field.validators), **common)
        case serializers.FileField():
            return forms.FileField(**common)
        case serializers.BooleanField():
            return forms.BooleanField(**common)
        case serializers.DateTimeField():
            return forms.DateTimeField(widget=forms.DateTimeInput({"type": "datetime-local"}), **common)
        case serializers.DateField():
            return forms.DateField(widget=DateInput, **common)
        case serializers.ListField():
            return CodesField(**common)
    is_long = (field.max_length or 0) > 300
    return forms.CharField(
        max_length=field.max_length, widget=forms.Textarea({"rows": 5}) if is_long else None, **common
    )
