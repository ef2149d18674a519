"""No form of the site reads a number in any way but a file's."""

import ast
from decimal import Decimal

import pytest
from django import forms
from django.urls import get_resolver

from clearing.fees.models import Plan
from tests.admin_pages import save
from tests.installations import CHECKOUT

PACKAGES = ("portal", "collateral", "clearing", "reports")
PLAIN = (forms.DecimalField, forms.FloatField)


def subclasses(parent):
    for child in parent.__subclasses__():
        yield child
        yield from subclasses(child)


def test_no_form_class_has_a_plain_decimal_field():
    assert get_resolver().url_patterns  # This imports every view, and so every form.
    ours = [each for each in subclasses(forms.BaseForm) if each.__module__.startswith(PACKAGES)]
    assert len(ours) > 20
    plain = [
        f"{form.__module__}.{form.__name__}.{name}"
        for form in ours
        for name, field in form.base_fields.items()
        if isinstance(field, PLAIN)
    ]
    assert plain == []


def test_no_form_adds_a_plain_decimal_field_when_it_is_made():
    calls = [
        f"{path.relative_to(CHECKOUT)}:{node.lineno}"
        for package in PACKAGES
        for path in (CHECKOUT / package).rglob("*.py")
        if any(f"forms.{field.__name__}(" in path.read_text() for field in PLAIN)
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("forms.DecimalField", "forms.FloatField")
    ]
    assert calls == []


@pytest.mark.parametrize(
    ("typed", "meant"), [("500,000", "500000"), ("106,5", "106.5"), ("1m", "1000000"), ("1.25", "1.25")]
)
def test_the_admin_reads_a_number_as_a_file_does(db, typed, meant):
    save(Plan, name="Bulk", registration_fee=typed)
    assert Plan.objects.get(name="Bulk").registration_fee == Decimal(meant)
