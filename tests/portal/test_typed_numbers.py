"""A number typed in a form reads as it does in a file."""

from decimal import Decimal

import pytest
from django import forms
from rest_framework import serializers

from portal.web.fields import AmountField, WholeNumberField
from portal.web.serializer_forms import form_of

MONEY = AmountField(decimal_places=2)
RATE = AmountField(min_value=0, max_value=50, decimal_places=4, unit="percent")
PRICE = AmountField(decimal_places=6)
COUNT = WholeNumberField(min_value=1)


@pytest.mark.parametrize(
    ("field", "typed", "meant"),
    [
        (AmountField(), "500,000", "500000"),
        (AmountField(), "106,5", "106.5"),
        (AmountField(), "10m", "10000000"),
        (MONEY, "1,255", "1255"),
        (MONEY, "(1.250.000,50)", "-1250000.5"),
        (RATE, "3.25%", "3.25"),
        (RATE, "325bp", "3.25"),
        (RATE, "3,125", "3.125"),
        (PRICE, "99.125", "99.125"),
        (COUNT, "1,000", "1000"),
        (COUNT, "1,250", "1250"),
    ],
)
def test_a_number_is_read(field, typed, meant):
    assert field.clean(typed) == Decimal(meant)


@pytest.mark.parametrize(
    ("field", "typed", "why"),
    [
        (MONEY, "1,250", "could mean 1250 or 1.25"),
        (MONEY, "1.255", "could mean 1.2550 or 1255"),
        (MONEY, "500.000", "could mean 500 or 500000"),
        (MONEY, "1,000m", "could mean"),
        (MONEY, "1.2555", "at most 2 decimal places"),
        (MONEY, "5%", "no currency or unit"),
        (MONEY, "1e-999", "decimal places"),
        (MONEY, "1e999", "must be under"),
        (MONEY, "NaN", "not a number"),
        (RATE, "2,000", "at most 50"),
        (RATE, "-1", "at least 0"),
        (COUNT, "1.5", "whole number"),
    ],
)
def test_a_number_is_refused(field, typed, why):
    with pytest.raises(forms.ValidationError, match=why):
        field.clean(typed)


@pytest.mark.parametrize("field", [AmountField(), PRICE, AmountField(unit="bp")])
@pytest.mark.parametrize("value", ["1.125", "1250", "1.2500", "500000.00", "-1250.5", "1E+7", "0", "123456.789"])
def test_an_initial_value_reads_back(field, value):
    assert field.clean(field.prepare_value(Decimal(value))) == Decimal(value)


def test_a_form_made_from_a_serializer_reads_numbers_and_takes_units_from_names():
    class Body(serializers.Serializer):
        rate_pct = serializers.DecimalField(6, 4)
        days = serializers.IntegerField()

    form = form_of(Body)({"rate_pct": "25bp", "days": "1,000"}, initial={})
    assert form.is_valid()
    assert form.cleaned_data == {"rate_pct": Decimal("0.25"), "days": 1000}
