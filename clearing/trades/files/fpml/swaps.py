"""FpML's `swap`, as columns of a trades file."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from clearing.products.rules import building, indices, notation, rolls, schedules
from clearing.products.rules.terms import SHARED_BY_LEGS, VERSUS, SwapTerms
from clearing.trades.files.fpml.nodes import LABELS, Node, unsupported
from portal import calendars, money
from portal.reading.columns import currency_code
from portal.reading.results import Record, Unreadable

_PARTIES = ("payerPartyReference", "payerAccountReference", "receiverPartyReference", "receiverAccountReference")
_STUBS = {
    "ShortInitial": "short_initial",
    "LongInitial": "long_initial",
    "ShortFinal": "short_final",
    "LongFinal": "long_final",
}
_CALCULATION = "calculationPeriodAmount/calculation"


def read(swap: Node, record: Record) -> None:
    """Fill the record with the columns of a swap, stated from the side that pays fixed."""
    swap.only(*LABELS, "swapStream", "additionalPayment")
    streams = swap.all("swapStream")
    for stream in streams:
        _check_shape(stream)
    fixed = [stream for stream in streams if stream.get(f"{_CALCULATION}/fixedRateSchedule")]
    floating = [stream for stream in streams if stream.get(f"{_CALCULATION}/floatingRateCalculation")]
    if len(streams) != 2 or len(fixed) != 1 or len(floating) != 1 or fixed == floating:
        raise unsupported(f"A swap of {len(fixed)} fixed and {len(floating)} floating legs, such as a basis swap,")
    payer = fixed[0].party("payer")
    receiver = fixed[0].party("receiver")
    ends = [[leg.href(f"{role}PartyReference") for role in ("payer", "receiver")] for leg in (*fixed, *floating)]
    if ends[0] != ends[1][::-1]:
        raise Unreadable("The two legs do not run between the same parties, in opposite directions.")
    values = record.values
    values |= _floating_rate(floating[0])
    legs = {"fixed": _leg(fixed[0]), "floating": _leg(floating[0])}
    for name, what in (
        ("currency", "currencies"),
        ("notional", "notionals"),
        ("effective_date", "effective dates"),
        ("maturity_date", "maturity dates"),
    ):
        if legs["fixed"][name] != legs["floating"][name]:
            raise unsupported(f"A swap whose legs have different {what}")
        values[name] = legs["fixed"][name]
    for name in SHARED_BY_LEGS:
        values[name] = VERSUS.join(leg[name] for leg in legs.values())
    for side, leg in legs.items():
        values |= {
            f"{side}_{name}": leg[name]
            for name in ("frequency", "day_count", "first_regular_date", "last_regular_date")
            if leg[name]
        }
    is_overnight = indices.named(values["index"], values["currency"]).is_overnight
    values |= _resets(floating[0], legs["floating"]["frequency"], is_overnight)
    if is_overnight:
        # Some senders give an overnight index the leg's frequency as its tenor.
        values.pop("index_tenor", None)
    if fixed[0].get("stubCalculationPeriodAmount"):
        raise unsupported("A rate or amount of its own for a fixed stub", "stubCalculationPeriodAmount")
    values |= _stub_rates(floating[0], values["index"])
    values |= {
        "product": "OIS" if is_overnight else "IRS",
        "direction": "pay",
        "account": payer,
        "counterparty_account": receiver,
    }
    values["rate_pct"] = fixed[0].one(f"{_CALCULATION}/fixedRateSchedule").only("initialValue").percent("initialValue")
    if payment := swap.get("additionalPayment"):
        values |= _upfront(
            payment, fixed[0].href("payerPartyReference"), fixed[0].href("receiverPartyReference"), values["currency"]
        )
    _check_payment_dates(fixed[0], floating[0], values)


def _check_shape(stream: Node) -> None:
    stream.only(
        *_PARTIES,
        "calculationPeriodDates",
        "paymentDates",
        "resetDates",
        "calculationPeriodAmount",
        "stubCalculationPeriodAmount",
        "principalExchanges",
        "cashflows",
    )
    if any(flag.text() in ("true", "1") for flag in stream.all("principalExchanges/*")):
        raise unsupported("An exchange of principal", "principalExchanges")
    if stream.text("cashflows/cashflowsMatchParameters", "true") in ("false", "0"):
        raise unsupported("A list of cash flows that departs from the terms", "cashflowsMatchParameters")
    calculation = stream.one("calculationPeriodAmount").only("calculation").one("calculation")
    # With a payment for every period, as `_leg` insists, a compounding method has nothing to compound.
    calculation.only(
        "notionalSchedule", "fixedRateSchedule", "floatingRateCalculation", "dayCountFraction", "compoundingMethod"
    )
    notional = calculation.one("notionalSchedule").only("notionalStepSchedule")
    notional.one("notionalStepSchedule").only("initialValue", "currency")


def _floating_rate(stream: Node) -> dict[str, Any]:
    rate = stream.one(f"{_CALCULATION}/floatingRateCalculation")
    index = rate.text("floatingRateIndex")
    if any(word in index.upper() for word in ("CMS", "SWAP RATE", "SWAP-RATE")):
        raise unsupported("A CMS (constant maturity swap) rate", index)
    rate.only(
        "floatingRateIndex",
        "indexTenor",
        "spreadSchedule",
        "initialRate",
        "negativeInterestRateTreatment",
        "floatingRateMultiplierSchedule",
    )
    if rate.text("negativeInterestRateTreatment", "NegativeInterestRateMethod") != "NegativeInterestRateMethod":
        raise unsupported("A floor at zero, which is an option,", "negativeInterestRateTreatment")
    multiplier = rate.get("floatingRateMultiplierSchedule")
    if multiplier and multiplier.only("initialValue").number("initialValue") != 1:
        raise unsupported("A multiplier on the floating rate", multiplier.tag)
    values: dict[str, Any] = {"index": index}
    if rate.get("indexTenor"):
        values["index_tenor"] = notation.tenor(rate.period("indexTenor"))
    if spread := rate.get("spreadSchedule"):
        values["spread_bp"] = spread.only("initialValue").percent("initialValue") * 100
    if rate.get("initialRate"):
        values["initial_rate_pct"] = rate.percent("initialRate")
    return values


def _centres(node: Node) -> str:
    listed = (
        node.target("businessCentersReference") if node.get("businessCentersReference") else node.get("businessCenters")
    )
    return notation.centres(" ".join(centre.text() for centre in listed)) if listed else ""


def _adjustments(node: Node) -> tuple[str, str]:
    """Return the business day convention and the business centres."""
    convention = str(notation.convention(node.text("businessDayConvention")))
    centres = _centres(node)
    if convention != "NONE" and not centres:
        raise Unreadable(f"{node.tag} adjusts by {convention}, and names no business centres.")
    return convention, centres


def _adjustable(node: Node) -> tuple[date, str, str]:
    """Return an unadjusted date, with its convention and its business centres."""
    adjustments = (
        node.target("dateAdjustmentsReference") if node.get("dateAdjustmentsReference") else node.get("dateAdjustments")
    )
    return node.day("unadjustedDate"), *(_adjustments(adjustments) if adjustments else ("NONE", ""))


def _leg(stream: Node) -> dict[str, Any]:
    periods = stream.one("calculationPeriodDates").only(
        "effectiveDate",
        "terminationDate",
        "calculationPeriodDatesAdjustments",
        "firstRegularPeriodStartDate",
        "lastRegularPeriodEndDate",
        "stubPeriodType",
        "calculationPeriodFrequency",
    )
    payments = stream.one("paymentDates").only(
        "calculationPeriodDatesReference",
        "resetDatesReference",
        "paymentFrequency",
        "firstPaymentDate",
        "lastRegularPaymentDate",
        "payRelativeTo",
        "paymentDaysOffset",
        "paymentDatesAdjustments",
    )
    frequency = notation.frequency(periods.period("calculationPeriodFrequency"))
    if notation.frequency(payments.period("paymentFrequency")) != frequency:
        raise unsupported("Compounding several periods into one payment", "paymentFrequency")
    if payments.text("payRelativeTo") != "CalculationPeriodEndDate":
        raise unsupported(f"Payment relative to the {payments.text('payRelativeTo')}", "payRelativeTo")
    convention, centres = _adjustments(periods.one("calculationPeriodDatesAdjustments"))
    payment_convention, payment_centres = _adjustments(payments.one("paymentDatesAdjustments"))
    ends = {
        "effective": _adjustable(periods.one("effectiveDate")),
        "maturity": _adjustable(periods.one("terminationDate")),
    }
    centres = centres or ends["maturity"][2] or payment_centres
    if not centres:
        raise unsupported("A leg with no business centres")
    notional = stream.one(f"{_CALCULATION}/notionalSchedule/notionalStepSchedule")
    leg = {
        "currency": currency_code(notional.text("currency")),
        "notional": notional.number("initialValue"),
        "day_count": notation.day_count(stream.text(f"{_CALCULATION}/dayCountFraction")),
        "calendars": centres,
        "business_day_convention": convention,
        "payment_calendars": payment_centres or centres,
        "payment_convention": payment_convention,
        "payment_lag": notation.lag(_business_days(offset) if (offset := payments.get("paymentDaysOffset")) else "0"),
    }
    for name, (day, own_convention, own_centres) in ends.items():
        adjusted = {
            calendars.adjust(day, own_convention, tuple(each.split("+"))) for each in (own_centres or centres, centres)
        }
        if len(adjusted) > 1:
            raise unsupported(f"A {name} date that other business centres move than those of the periods")
        leg |= {f"{name}_date": day, f"{name}_convention": own_convention}
    adjust = partial(calendars.adjust, convention=convention, centres=tuple(centres.split("+")))
    return leg | _rolls(periods, frequency, ends["effective"][0], ends["maturity"][0], adjust)


def _rolls(
    periods: Node, frequency: str, effective: date, maturity: date, adjust: Callable[[date], date]
) -> dict[str, Any]:
    if maturity <= effective:
        raise Unreadable(f"The maturity date must be after the effective date, {effective}.", column="maturity_date")
    first = periods.day("firstRegularPeriodStartDate") if periods.get("firstRegularPeriodStartDate") else None
    last = periods.day("lastRegularPeriodEndDate") if periods.get("lastRegularPeriodEndDate") else None
    roll_day = notation.roll_day(periods.text("calculationPeriodFrequency/rollConvention", "NONE")).replace("NONE", "")
    stub_type = periods.text("stubPeriodType", "")
    if stub_type and stub_type not in _STUBS:
        raise unsupported(f"The stub type {stub_type}")
    found = rolls.resolve(effective, maturity, rolls.Rolls(frequency, roll_day, first, last), _STUBS.get(stub_type, ""))
    stubs = (
        (first, found.first_regular_date, effective, "Initial"),
        (last, found.last_regular_date, maturity, "Final"),
    )
    for stated, edge, end, which in stubs:
        if not edge or stated or stub_type.endswith(which):
            continue
        # Some senders give a first or last roll date already adjusted, which only looks like a stub.
        months = rolls.months_in(frequency)
        if end not in (adjust(rolls.roll(edge, step, found.roll_day)) for step in (-months, 0, months)):
            raise Unreadable(
                f"One leg's {frequency} periods do not fit from {effective} to {maturity}, "
                "and that leg states no stub for the rest."
            )
    has_implied_long_stub = stub_type.startswith("Long") and not (first or last)
    return {
        "frequency": found.frequency if has_implied_long_stub else frequency,
        "roll_day": roll_day or "NONE",
        "first_regular_date": first or found.first_regular_date,
        "last_regular_date": last or found.last_regular_date,
    }


def _business_days(offset: Node) -> str:
    days = offset.text("periodMultiplier")
    if days.strip("+-0") and (offset.text("period") != "D" or offset.text("dayType", "Calendar") != "Business"):
        raise unsupported("An offset that is not in business days", offset.tag)
    return days.removeprefix("+")


def _resets(stream: Node, frequency: str, is_overnight: bool) -> dict[str, Any]:
    resets = stream.get("resetDates")
    if resets is None:
        return {}
    resets.only(
        "calculationPeriodDatesReference", "resetRelativeTo", "fixingDates", "resetFrequency", "resetDatesAdjustments"
    )
    if (
        not is_overnight
        and resets.text("resetRelativeTo", "CalculationPeriodStartDate") != "CalculationPeriodStartDate"
    ):
        raise unsupported("A rate that is fixed in arrears", "resetRelativeTo")
    stated = stream.period("calculationPeriodDates/calculationPeriodFrequency")
    if resets.period("resetFrequency").replace("12M", "1Y") not in (stated.replace("12M", "1Y"), frequency):
        raise unsupported("More than one reset in a period", "resetFrequency")
    if (own := resets.get("resetDatesAdjustments")) and not is_overnight:
        periods = _adjustments(stream.one("calculationPeriodDates/calculationPeriodDatesAdjustments"))
        if _adjustments(own)[0] not in ("NONE", periods[0]):
            raise unsupported("Reset dates that are adjusted otherwise than their periods", own.tag)
    fixing = resets.one("fixingDates")
    days = _business_days(fixing)
    if not days.startswith("-") and days.strip("0"):
        raise unsupported("A fixing after its period starts", "fixingDates")
    centres = _centres(fixing)
    return {"fixing_lag": notation.fixing_lag(days)} | ({"fixing_calendars": centres} if centres else {})


def _stub_rates(stream: Node, index: str) -> dict[str, str]:
    values = {}
    for tag, column in (("initialStub", "initial_stub_rate"), ("finalStub", "final_stub_rate")):
        stub = stream.get(f"stubCalculationPeriodAmount/{tag}")
        if stub is None:
            continue
        rates = stub.only("floatingRate", "stubRate").all("floatingRate")
        if any(rate.only("floatingRateIndex", "indexTenor").text("floatingRateIndex") != index for rate in rates):
            raise unsupported("A stub on another index than its leg's", tag)
        tenors = "+".join(rate.period("indexTenor") for rate in rates if rate.get("indexTenor"))
        stated = f"{money.plain(stub.percent('stubRate'))}%" if stub.get("stubRate") else tenors
        if stated:
            values[column] = notation.stub_rate(stated)
    return values


def _upfront(payment: Node, payer: str, receiver: str, currency: str) -> dict[str, Any]:
    paid_in, amount = payment.amount("paymentAmount")
    parties = payment.href("payerPartyReference"), payment.href("receiverPartyReference")
    if paid_in != currency or set(parties) != {payer, receiver}:
        raise unsupported("A fee in another currency, or to a third party,", payment.tag)
    day, convention, centres = _adjustable(payment.one("paymentDate"))
    sign = Decimal(1 if parties[0] == payer else -1)
    return {"upfront": sign * amount, "upfront_date": calendars.adjust(day, convention, tuple(centres.split("+")))}


def _check_payment_dates(fixed: Node, floating: Node, values: dict[str, Any]) -> None:
    """A message may restate two of a leg's payment dates. They must be ours, or it means another schedule."""
    terms = building.terms_from(values)
    assert isinstance(terms, SwapTerms)
    for stream, leg, periods_of in (
        (fixed, terms.fixed, schedules.fixed_periods),
        (floating, terms.floating, schedules.floating_periods),
    ):
        for tag, position in (
            ("firstPaymentDate", 0),
            ("lastRegularPaymentDate", -2 if leg.rolls.last_regular_date else -1),
        ):
            if stream.get(f"paymentDates/{tag}"):
                unadjusted = rolls.boundaries(terms.effective_date, terms.maturity_date, leg.rolls)[1:][position]
                ours = {unadjusted}
                for period in periods_of(terms)[position:][:1]:  # Adjusting may have closed that period.
                    ours |= {period.end, period.payment_date}
                if stream.day(f"paymentDates/{tag}") not in ours:
                    raise unsupported(f"A payment date other than its period's end, {unadjusted},", tag)
