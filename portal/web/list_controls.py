"""What stands above a list: its filters, and its choice of columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import django_filters
import django_tables2 as tables
from django import forms
from django.http import QueryDict

from portal.filters import DateInput
from portal.web import paging
from portal.web.fields import AmountField

SEARCHES = ("search", "text")
UNFOLDED = 6
UNFOLDED_ON_A_PHONE = 2


@dataclass(frozen=True)
class FilterBox:
    field: forms.BoundField
    folds: str  # Where it waits behind "More filters": `always`, `on-a-phone` or nowhere.


@dataclass(frozen=True)
class ColumnChoice:
    name: str
    label: str
    is_chosen: bool
    is_usual: bool
    is_offered: bool  # A column that the page hides under these filters keeps its place in the choice.


def adapt_to_page(filters: django_filters.FilterSet) -> None:
    """Give each date a date input, and read each number as a form does. The API's filters stay strict."""
    for each in filters.filters.values():
        if each.field_class is forms.DateField:
            each.extra.setdefault("widget", DateInput)
        elif each.field_class is forms.DecimalField:
            each.field_class = AmountField


def filter_boxes(form: forms.Form, in_use: Collection[str]) -> list[FilterBox]:
    """Return the filters with any search first. One that is in use is never folded away."""
    fields = sorted(form.visible_fields(), key=lambda field: field.name not in SEARCHES)
    boxes = []
    for place, field in enumerate(fields):
        if field.name in in_use or place < UNFOLDED_ON_A_PHONE:
            folds = ""
        elif place >= UNFOLDED - 1 and len(fields) > UNFOLDED:
            folds = "always"
        else:
            folds = "on-a-phone"
        boxes.append(FilterBox(field, folds))
    return boxes


def column_choices(table: tables.Table, optional: Sequence[str], asked: QueryDict) -> list[ColumnChoice]:
    """Return each column that has a heading, and whether the address chooses it."""
    headed = {
        name: bound
        for name in table.sequence
        if (bound := table.columns.columns[name]).header and getattr(bound.column, "may_be_hidden", True)
    }
    usual = headed.keys() - set(optional)
    chosen = headed.keys() & {name for names in asked.getlist("columns") for name in names.split(",")} or usual
    return [
        ColumnChoice(name, str(bound.header), name in chosen, name in usual, name not in table.exclude)
        for name, bound in headed.items()
    ]


def carried(asked: QueryDict, form: forms.Form) -> list[tuple[str, str]]:
    """Return what else the address holds, such as the order, which a change of filters must keep."""
    dropped = {*paging.KEYS, "export", "columns", *(field.name for field in form.visible_fields())}
    return [(name, value) for name, values in asked.lists() if name not in dropped for value in values]
