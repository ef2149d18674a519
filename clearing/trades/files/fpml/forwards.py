"""FpML's `fxSingleLeg`, as columns of a trades file."""

from decimal import Decimal

from clearing.products.rules import notation
from clearing.trades.files.fpml.nodes import LABELS, Node, unsupported
from portal import money
from portal.reading.columns import Price, currency_code
from portal.reading.results import Record, Unreadable


def read(forward: Node, record: Record) -> None:
    """Fill the record with the columns of an NDF, stated from the side that buys the dealt currency."""
    forward.only(
        *LABELS,
        "exchangedCurrency1",
        "exchangedCurrency2",
        "dealtCurrency",
        "tenorName",
        "tenorPeriod",
        "valueDate",
        "exchangeRate",
        "nonDeliverableSettlement",
    )
    settlement = forward.get("nonDeliverableSettlement")
    if settlement is None:
        raise unsupported("A deliverable FX spot or forward")
    settlement.only("settlementCurrency", "referenceCurrency", "fixing", "rateSourceFixing")
    settles_in = currency_code(settlement.text("settlementCurrency"))
    quoted = forward.one("exchangeRate/quotedCurrencyPair")
    base = quoted.text("currency1")
    other = quoted.text("currency2")
    if quoted.text("quoteBasis") == "Currency1PerCurrency2":
        base, other = other, base
    rate = round(forward.number("exchangeRate/rate", Price().largest), 16)
    flows = {
        flow.amount("paymentAmount")[0]: flow
        for flow in (forward.one("exchangedCurrency1"), forward.one("exchangedCurrency2"))
    }
    if set(flows) != {base, other} or settles_in not in flows:
        raise Unreadable(f"The currencies exchanged and settled are not those of the rate, {base}/{other}.")
    if flows[base].href("payerPartyReference") != flows[other].href("receiverPartyReference"):
        raise Unreadable("The two currencies do not run between the same parties, in opposite directions.")
    fixed_on = {each.text() for tag in ("currency1", "currency2") for each in settlement.all(f"fixing/*/{tag}")}
    if fixed_on - {base, other}:
        raise unsupported(f"A fixing on another pair than {base}/{other}", "fixing")
    amounts = {currency: flow.amount("paymentAmount")[1] for currency, flow in flows.items()}
    # The notional is the amount that was dealt; the other was worked out from it, and rounded.
    dealt = {"ExchangedCurrency1": next(iter(flows)), "ExchangedCurrency2": next(reversed(flows))}
    currency = dealt.get(forward.text("dealtCurrency", ""), settles_in)
    if rate <= 0 or abs(amounts[base] * rate - amounts[other]) > max(rate * money.minor_unit(base), Decimal(1)):
        raise Unreadable(
            f"{money.show(amounts[base], base)} at {money.plain(rate)} is not {money.show(amounts[other], other)}."
        )
    if settlement.all("*/fxSpotRateSource") or settlement.all("*/settlementRateSource"):
        record.warn(None, f"It fixes at the house's rate for {base}/{other}, which replaces the message's rate source.")
    record.values |= {
        "product": "NDF",
        "direction": "buy",
        "account": flows[currency].party("receiver"),
        "counterparty_account": flows[currency].party("payer"),
        "currency": currency,
        "notional": amounts[currency],
        "pair": notation.pair(base + other),
        "forward_rate": rate,
        "settlement_currency": settles_in,
        "maturity_date": forward.day("valueDate"),
        "fixing_date": settlement.day(
            "fixing/fixingDate" if settlement.get("fixing") else "rateSourceFixing/fixingDate/unadjustedDate"
        ),
    }
