"""Making terms from the columns that a trade states, and its index's conventions for the rest."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from clearing.products.rules import indices, rolls
from clearing.products.rules.indices import Index
from clearing.products.rules.rolls import Rolls
from clearing.products.rules.terms import SHARED_BY_LEGS, VERSUS, CdsTerms, Leg, NdfTerms, ProductTerms, SwapTerms
from portal import calendars, money
from portal.reading.results import Unreadable

SIDES = ("fixed", "floating")
_COMMON = ("product", "currency", "maturity_date")
_SWAP = (
    *(*_COMMON, *SHARED_BY_LEGS, "effective_date", "index", "index_tenor", "spread_bp", "stub"),
    *("fixing_lag", "fixing_calendars", "initial_rate_pct", "initial_stub_rate", "final_stub_rate"),
    *(
        f"{side}_{name}"
        for side in SIDES
        for name in ("frequency", "day_count", "first_regular_date", "last_regular_date")
    ),
)
TERMS_COLUMNS = {
    "IRS": _SWAP,
    "OIS": _SWAP,
    "CDS": (*_COMMON, "reference", "seniority", "rate_pct"),
    "NDF": (*_COMMON, "pair", "fixing_date", "settlement_currency"),
}


def terms_from(values: Mapping[str, Any]) -> ProductTerms:
    """Return the terms that a trade's columns state. Raise `Unreadable`, naming a column, if they conflict."""
    return _terms(_stated(values), is_stored=False)


def _stated(values: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    return tuple((name, values[name]) for name in TERMS_COLUMNS[values["product"]] if name in values)


def restore(texts: Mapping[str, str]) -> ProductTerms:
    """Return the terms that were stored as `terms.texts`.

    This consults no holidays, so a compression identifier outlives their changes.
    """

    def typed(name: str, text: str) -> object:
        if name.endswith("_date"):
            return date.fromisoformat(text)
        return Decimal(text) if name.endswith(("_pct", "_bp")) else text

    return _terms(_stated({name: typed(name, text) for name, text in texts.items()}), is_stored=True)


@calendars.cached(maxsize=50_000)
def _terms(stated: tuple[tuple[str, Any], ...], *, is_stored: bool) -> ProductTerms:
    values = dict(stated)
    if values["product"] == "CDS":
        if values["rate_pct"] < 0:
            raise Unreadable("A CDS's coupon cannot be negative.", column="rate_pct")
        reference = " ".join(values["reference"].split())
        seniority = values.get("seniority", "senior")
        return CdsTerms(values["currency"], values["maturity_date"], reference, seniority, _trimmed(values["rate_pct"]))
    return _ndf(values) if values["product"] == "NDF" else _swap(values, is_stored)


def _trimmed(number: Decimal) -> Decimal:
    return Decimal(money.plain(number))


def _ndf(values: dict[str, Any]) -> NdfTerms:
    pair = values["pair"]
    currencies = values["pair"].split("/")
    settlement = values.get("settlement_currency", "USD" if "USD" in currencies else currencies[0])
    for column, currency in (("currency", values["currency"]), ("settlement_currency", settlement)):
        if currency not in currencies:
            raise Unreadable(f"{currency} is not one of the currencies of {pair}.", column=column)
    if values["fixing_date"] > values["maturity_date"]:
        raise Unreadable(
            f"The fixing date is after the maturity date, {values['maturity_date']}.", column="fixing_date"
        )
    return NdfTerms(values["currency"], values["maturity_date"], pair, values["fixing_date"], settlement)


def _swap(values: dict[str, Any], is_stored: bool) -> SwapTerms:
    effective = values["effective_date"]
    maturity = values["maturity_date"]
    if maturity <= effective:
        raise Unreadable(f"The maturity date must be after the effective date, {effective}.", column="maturity_date")
    index = indices.named(values["index"], values["currency"])
    tenor = ""
    if not index.is_overnight:
        stated_frequency = values.get("floating_frequency", "").replace(rolls.AT_MATURITY, "")
        implied_tenor = "" if index.names_its_tenor else stated_frequency
        tenor = values.get("index_tenor") or implied_tenor or index.tenor
        if index.names_its_tenor and tenor != index.tenor:
            raise Unreadable(
                f"The index is {values['index']}, and its tenor is given as {tenor}.", column="index_tenor"
            )
    elif values.get("index_tenor"):
        message = (
            f"{index.name} compounds daily and has no tenor. To pay {values['index_tenor']}, set floating_frequency."
        )
        raise Unreadable(message, column="index_tenor")
    floating_frequency = values.get("floating_frequency") or tenor or "1Y"
    if floating_frequency.endswith("W"):
        raise Unreadable("Weekly periods are not supported. Set floating_frequency.", column="index_tenor")
    fixed_frequency = values.get("fixed_frequency", index.fixed_frequency)
    fixed = _leg(values, "fixed", index, fixed_frequency, index.fixed_day_count, is_stored)
    floating = _leg(values, "floating", index, floating_frequency, "", is_stored)
    fixing_lag = int(values.get("fixing_lag", index.fixing_lag))
    fixing_calendars = index.fixing_calendar or index.calendar
    # An overnight rate is observed on the days when it is published, whatever the trade says.
    if tenor or fixing_lag:
        fixing_calendars = values.get("fixing_calendars", fixing_calendars)
    initial_rate = values.get("initial_rate_pct")
    return SwapTerms(
        currency=values["currency"],
        maturity_date=maturity,
        effective_date=effective,
        index=index.name,
        index_tenor=tenor,
        spread_bp=_trimmed(values.get("spread_bp", Decimal(0))),
        fixed=fixed,
        floating=floating,
        fixing_lag=fixing_lag,
        fixing_calendars=tuple(fixing_calendars.split("+")),
        initial_rate_pct=None if initial_rate is None else _trimmed(initial_rate),
        initial_stub_rate=_stub_rate(values, "initial_stub_rate", tenor, floating.rolls.first_regular_date, floating),
        final_stub_rate=_stub_rate(values, "final_stub_rate", tenor, floating.rolls.last_regular_date, floating),
    )


def _stub_rate(values: dict[str, Any], column: str, tenor: str, stub_edge: date | None, floating: Leg) -> str:
    rate: str = values.get(column, "")
    if rate in (tenor, "" if tenor else "1D"):
        return ""
    if rate and not stub_edge and floating.rolls.frequency != rolls.AT_MATURITY:
        raise Unreadable("The floating leg has no such stub to take this rate.", column=column)
    return rate


def _leg(values: dict[str, Any], side: str, index: Index, frequency: str, day_count: str, is_stored: bool) -> Leg:
    effective = values["effective_date"]
    maturity = values["maturity_date"]

    def shared(name: str, default: str) -> str:
        """Return this leg's part of a column that holds one value for both legs, or `fixed vs floating`."""
        parts = values.get(name, default).split(VERSUS)
        return str(parts[SIDES.index(side) % len(parts)])

    def if_it_moves(day: date, convention: str, otherwise: str) -> str:
        """Two conventions that put a date on the same day are the same term."""
        if is_stored or convention == otherwise:
            return convention
        # The shipped holidays count too, so that a trade still nets with its twin from before a holiday's removal.
        for holidays in (calendars.SHIPPED, calendars.in_force()):
            with calendars.using(holidays):
                if calendars.adjust(day, convention, centres) != calendars.adjust(day, otherwise, centres):
                    return convention
        return otherwise

    centres = tuple(shared("calendars", index.calendar).split("+"))
    convention = shared("business_day_convention", "MODFOLLOWING")
    stated = Rolls(
        frequency,
        shared("roll_day", "NONE").replace("NONE", ""),
        values.get(f"{side}_first_regular_date"),
        values.get(f"{side}_last_regular_date"),
    )
    return Leg(
        rolls=rolls.resolve(effective, maturity, stated, values.get("stub", "")),
        day_count=values.get(f"{side}_day_count", day_count or index.day_count),
        calendars=centres,
        payment_calendars=tuple(shared("payment_calendars", "+".join(centres)).split("+")),
        business_day_convention=convention,
        effective_convention=if_it_moves(effective, shared("effective_convention", "NONE"), "NONE"),
        maturity_convention=if_it_moves(maturity, shared("maturity_convention", convention), convention),
        payment_convention=shared("payment_convention", "MODFOLLOWING" if convention == "NONE" else convention),
        payment_lag=int(shared("payment_lag", str(index.payment_lag))),
    )
