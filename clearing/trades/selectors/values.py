"""The NPV of contracts and positions, which the database works out from the unit values of the latest margin run.

Each figure is null where there is none: the contract has ended, or its terms have not been valued.
"""

from typing import Any

from django.db.models import Case, DecimalField, F, FloatField, Func, OuterRef, QuerySet, Subquery, When
from django.db.models.functions import Cast, Coalesce, Round

from clearing.trades.models import Contract, Discount, NetPosition, UnitValue

UNIT = "terms__unit_value"


def _float(expression: Any) -> Cast:
    return Cast(expression, FloatField())


def _money(figure: Any, places: str) -> Round:
    """Return a float as an amount, rounded to the number of places in the named field."""
    return Round(Cast(figure, DecimalField(max_digits=40, decimal_places=10)), precision=F(places))  # type: ignore[arg-type]


def _discount(currency: OuterRef, day: OuterRef) -> Subquery:
    return Subquery(Discount.objects.filter(currency=currency, day=day).values("factor"))


def with_npv(contracts: QuerySet[Contract]) -> QuerySet[Contract]:
    """Return the contracts, each with its `npv` and `npv_currency`.

    These are subqueries and not joins, so that only the rows of one page pay for them.
    """
    notional = _float(OuterRef("position"))
    rate = _float(OuterRef("rate"))
    cost = Case(When(is_cost_divided=True, then=notional / rate), default=notional * rate)
    missed_coupon = Case(When(ex_coupon_date__lte=OuterRef("trade_date"), then="coupon"), default=0.0)
    discount = _discount(OuterRef("currency"), OuterRef(OuterRef("upfront_date")))
    unpaid = Case(When(day__lt=OuterRef("upfront_date"), then=_float(OuterRef("upfront")) * discount), default=0.0)
    exact = notional * (F("per_notional") - missed_coupon) + cost * F("per_cost") - unpaid
    unit = UnitValue.objects.filter(terms=OuterRef("terms"))
    npv = Subquery(unit.annotate(npv=_money(exact, "places")).values("npv"))
    return contracts.annotate(
        npv=Case(When(ended_by=None, then=npv)),
        npv_currency=Case(When(ended_by=None, then=Subquery(unit.values("currency")))),
    )


def with_npv_and_risk(positions: QuerySet[NetPosition]) -> QuerySet[NetPosition]:
    """Return the positions, each with its `npv`, `npv_currency`, `dv01` and `cs01`."""
    net = _float("net")
    cost = _float("cost")
    exact = net * F(f"{UNIT}__per_notional") + cost * F(f"{UNIT}__per_cost") - _missed_coupons() - _unpaid_upfronts()
    risk = _money(net * F(f"{UNIT}__risk_per_notional") + cost * F(f"{UNIT}__risk_per_cost"), f"{UNIT}__places")
    return positions.annotate(
        npv=_money(exact, f"{UNIT}__places"),
        npv_currency=F(f"{UNIT}__currency"),
        dv01=Case(When(terms__unit_value__measure=UnitValue.Measure.DV01, then=risk)),
        cs01=Case(When(terms__unit_value__measure=UnitValue.Measure.CS01, then=risk)),
    )


def _summed(figure: Any, **lookup: OuterRef) -> Coalesce:
    """Return the sum of a figure over those of a position's contracts that match."""
    own = Contract.objects.live().filter(account=OuterRef("account"), terms=OuterRef("terms"), **lookup)
    total = Func(figure, function="SUM", output_field=FloatField())
    return Coalesce(Subquery(own.annotate(total=total).values("total")), 0.0)


def _unpaid_upfronts() -> Coalesce:
    """Return the present value of the upfronts that a position has yet to pay."""
    discount = _discount(OuterRef(OuterRef(f"{UNIT}__currency")), OuterRef("upfront_date"))
    return _summed(_float("upfront") * discount, upfront_date__gt=OuterRef(f"{UNIT}__day"))


def _missed_coupons() -> Case:
    """Return the value of the imminent coupon on those of a position's CDS that were traded too late for it."""
    traded_late = _summed(_float("position"), trade_date__gte=OuterRef(f"{UNIT}__ex_coupon_date"))
    missed = traded_late * F(f"{UNIT}__coupon")
    return Case(When(terms__unit_value__ex_coupon_date__isnull=False, then=missed), default=0.0)
