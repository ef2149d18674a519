"""The parameters as an admin has set them, as the plain values that the rules take."""

from collections import defaultdict
from dataclasses import fields
from decimal import Decimal
from typing import Any

from django.db.models import Model

from clearing.margin.models import Method, Standing, Stress
from clearing.margin.rules import parameters
from clearing.products.models import Constituent, Reference
from clearing.products.rules.terms import reference_key
from portal.models import HolidayChange, Member, Service


def in_force() -> parameters.Parameters:
    """Return the parameters that a run would take if it started now."""
    references = _references()
    return parameters.Parameters(
        _as_dataclass(Method.objects.get(), parameters.Method),
        tuple(_as_dataclass(each, parameters.Stress) for each in Stress.objects.all()),
        {
            each.member.code: _as_dataclass(each, parameters.CreditProfile)
            for each in Standing.objects.select_related("member")
        },
        references,
        default_funds={each.code: float(each.default_fund) for each in Service.objects.exclude(default_fund=None)},
        holiday_mark=HolidayChange.newest_mark(),
    )


def _references() -> dict[str, parameters.Reference]:
    """Return the parameters of each CDS name and index, by its key."""
    weights: dict[int, dict[str, float]] = defaultdict(dict)
    shares = Constituent.objects.filter(index__factor_pct__gt=0)
    for index, key, weight, factor in shares.values_list("index", "entity__key", "weight_pct", "index__factor_pct"):
        weights[index][key] = float(weight) / float(factor)
    # A member is its own name even where nobody has listed it.
    member_codes = {reference_key(name): code for name, code in Member.objects.values_list("name", "code")}
    references = {key: parameters.Reference(member=code) for key, code in member_codes.items()}
    for each in Reference.objects.select_related("member", "follows"):
        references[each.key] = _as_dataclass(
            each,
            parameters.Reference,
            weights=weights[each.pk],
            member=each.member.code if each.member else member_codes.get(each.key, ""),
            event_date=str(each.event_date) if each.event_date else None,
            follows=str(each.follows or ""),
        )
    return references


def _as_dataclass(row: Model, shape: Any, **given: Any) -> Any:
    """Build the dataclass `shape` from the row's fields of the same names, with floats in the place of decimals."""
    values = dict(given)
    for field in fields(shape):
        if field.name not in given:
            value = getattr(row, field.name)
            values[field.name] = float(value) if isinstance(value, Decimal) else value
    return shape(**values)
