"""Handing the book the unit values from which it gives every contract's and position's NPV."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Any

from django.db import transaction

from clearing.margin.models import Run
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors.context import Context
from clearing.products.models import Terms
from clearing.products.rules.terms import ProductTerms
from clearing.trades.models import Contract, Discount, NetPosition, UnitValue
from clearing.trades.services.book import Change
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding, is_quoted_in_notional, paid_in
from clearing.valuation.rules.market import EURO
from clearing.valuation.rules.units import Unit
from portal import bulk, money
from portal.models import Service

_new_unit_value = bulk.maker(UnitValue)


def replace_all(context: Context, held: Iterable[Holding] = ()) -> None:
    """Value the terms of every live contract on this run's market, in the place of all earlier values.

    `held` only saves time: terms that it has are not read again.
    """
    UnitValue.objects.all().delete()
    Discount.objects.all().delete()
    known = {each.terms.compression_id: each.terms for each in held}
    live = dict(NetPosition.objects.values_list("terms", "terms__compression_id").distinct())
    unread = Terms.objects.filter(pk__any=[pk for pk, key in live.items() if key not in known])
    known |= {each.compression_id: each.value for each in unread}
    _copy(_unit_values({pk: known[key] for pk, key in live.items()}, context))
    unpaid = Contract.objects.live().filter(upfront_date__gt=context.run.day)
    due = unpaid.values_list("terms__unit_value__currency", "upfront_date").distinct()
    _store_discounts({(currency, day) for currency, day in due if day}, context)


def add_new(*, changes: Sequence[Change], **signal: Any) -> None:
    """Value, on the latest run's market, what these changes add to the book. This receives `book.changed`.

    No run can be under way but the caller's own, since a run takes every cover lock and the caller holds some.
    """
    created = [contract for change in changes for contract in change.creates]
    if not created:
        return
    terms_ids = {contract.terms_id for contract in created}
    new_terms = {each.pk: each.value for each in Terms.objects.filter(pk__any=terms_ids, unit_value=None)}
    upfronts = {(contract.terms_id, contract.upfront_date) for contract in created if contract.upfront_date}
    if not new_terms and not upfronts:
        return
    run = Run.objects.order_by("pk").last()
    if run is None:
        return
    context = contexts.for_run(run)
    # Another trade may be bringing the same terms at this moment.
    UnitValue.objects.bulk_create(_unit_values(new_terms, context), batch_size=2000, ignore_conflicts=True)
    unpaid = [(terms_id, day) for terms_id, day in upfronts if day > run.day]
    if unpaid:
        units = UnitValue.objects.filter(pk__any={terms_id for terms_id, _ in unpaid})
        currencies = dict(units.values_list("pk", "currency"))
        _store_discounts({(currencies[terms_id], day) for terms_id, day in unpaid}, context)


@transaction.atomic
def fill_if_empty() -> None:
    """Value the book on the latest run's market, in a house whose runs were made before it kept unit values."""
    run = Run.objects.order_by("pk").last()
    if run and NetPosition.objects.exists() and not UnitValue.objects.exists():
        replace_all(contexts.for_run(run))


def _unit_values(terms_by_id: Mapping[int, ProductTerms], context: Context) -> list[UnitValue]:
    """Return an unsaved unit value for each of these terms, with its figures or the reason that it has none."""
    if not terms_by_id:
        return []
    units = context.unit_pricer.units(list(terms_by_id.values()))
    base_currencies = dict(Service.objects.values_list("pk", "base_currency"))

    @cache
    def rate(currency: str, into: str) -> float | None:
        with suppress(Unpriceable):
            return context.market.rate(currency, into)
        return None

    rows = []
    # In order of id, so that two trades that bring the same new terms cannot deadlock.
    for terms_id, terms in sorted(terms_by_id.items()):
        currency = paid_in(terms)
        row = _new_unit_value(
            terms_id=terms_id,
            day=context.run.day,
            currency=currency,
            places=money.places(currency),
            is_cost_divided=is_quoted_in_notional(terms),
            service_rate=rate(currency, base_currencies[terms.service]),
            euro_rate=rate(currency, EURO),
            **_figures(units[terms.compression_id]),
        )
        rows.append(row)
    return rows


def _copy(rows: Sequence[UnitValue]) -> None:
    """Insert the rows through COPY, which takes JSON only as text."""
    for row in rows:
        row.quotes = json.dumps(row.quotes)
        row.estimates = json.dumps(row.estimates)
    bulk.insert(rows)


def _figures(unit: Unit | Unpriceable) -> dict[str, Any]:
    """Return the fields of a unit value that come from the pricer."""
    if isinstance(unit, Unpriceable):
        return {"failure": str(unit)}
    risk_per_notional, risk_per_cost = unit.ladder.sum(axis=1).tolist()
    return vars(unit) | {
        "ladder": unit.ladder.tobytes(),
        "risk_per_notional": risk_per_notional,
        "risk_per_cost": risk_per_cost,
    }


def _store_discounts(wanted: Collection[tuple[str, date]], context: Context) -> None:
    """Save the discount for each currency and day. With no curve there is none, and no value that would need it."""
    rows = []
    for currency, day in sorted(wanted):
        with suppress(Unpriceable):
            rows.append(Discount(currency=currency, day=day, factor=context.unit_pricer.discount(currency, day)))
    Discount.objects.bulk_create(rows, ignore_conflicts=True)
