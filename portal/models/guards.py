"""Checks that several tables share."""

from decimal import Decimal
from typing import Any
from zoneinfo import available_timezones

import pgtrigger
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from stdnum import bic, iban, lei


def never_deleted() -> list[pgtrigger.Trigger]:
    return [
        pgtrigger.Protect(name="no_delete", operation=pgtrigger.Delete),
        pgtrigger.Trigger(
            name="no_truncate",
            when=pgtrigger.Before,
            operation=pgtrigger.Truncate,
            level=pgtrigger.Statement,
            func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;",
        ),
    ]


def append_only() -> list[pgtrigger.Trigger]:
    return [pgtrigger.Protect(name="no_update", operation=pgtrigger.Update), *never_deleted()]


def validate_lei(value: str) -> None:
    if len(value) != 20 or value != lei.compact(value) or not lei.is_valid(value):
        raise ValidationError(
            "An LEI is 20 capitals and digits, and its last two are check digits. These do not agree."
        )


def validate_zone(value: str) -> None:
    if value not in available_timezones():
        raise ValidationError("Give a time zone by its IANA name, such as Europe/London.")


def figure(least: float, most: float, help_text: str = "", *, optional: bool = False, **options: Any) -> Any:
    """A parameter that an admin sets, within bounds."""
    bounds = [MinValueValidator(Decimal(str(least))), MaxValueValidator(Decimal(str(most)))]
    whole_digits = len(str(int(max(-least, most))))
    places = 2 if whole_digits > 6 else 4
    return models.DecimalField(
        max_digits=whole_digits + places,
        decimal_places=places,
        null=optional,
        blank=optional,
        validators=bounds,
        help_text=help_text,
        **options,
    )


def amount(**options: Any) -> Any:
    """Money, whose currency is known from elsewhere."""
    return models.DecimalField(max_digits=22, decimal_places=2, **options)


def validate_iban(value: str) -> None:
    if value != iban.compact(value) or not iban.is_valid(value):
        raise ValidationError("This is no IBAN: its length or its check digits are wrong for its country.")


def validate_bic(value: str) -> None:
    if value != bic.compact(value) or not bic.is_valid(value):
        raise ValidationError("A BIC has 8 or 11 capitals and digits: four for the bank, its country, then its place.")
