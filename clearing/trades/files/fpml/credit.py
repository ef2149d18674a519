"""FpML's `creditDefaultSwap`, as columns of a trades file."""

import re
from datetime import timedelta
from typing import Any

from clearing.products.rules import notation
from clearing.trades.files.fpml.nodes import LABELS, Node, unsupported
from portal.reading.results import Record

_SIDES = ("buyerPartyReference", "buyerAccountReference", "sellerPartyReference", "sellerAccountReference")
# Protection starts the day after the trade, which can be some days on over a holiday.
_LATEST_START = timedelta(days=5)
_LONGEST_ROLL = 4  # Days by which a coupon date can move to a business day.


def read(swap: Node, record: Record) -> None:
    """Fill the record with the columns of a CDS, stated from the buyer's side."""
    swap.only(*LABELS, "generalTerms", "feeLeg", "protectionTerms", "physicalSettlementTerms", "cashSettlementTerms")
    general = swap.one("generalTerms").only(
        *_SIDES,
        "effectiveDate",
        "scheduledTerminationDate",
        "dateAdjustments",
        "referenceInformation",
        "indexReferenceInformation",
    )
    if swap.all("cashSettlementTerms/recoveryFactor") or swap.all("cashSettlementTerms/cashSettlementAmount"):
        raise unsupported("A fixed recovery", "cashSettlementTerms")
    protection = swap.one("protectionTerms").only("calculationAmount", "creditEvents", "obligations")
    if swap.all("*/creditEvents") or swap.all("physicalSettlementTerms") or swap.all("cashSettlementTerms"):
        record.warn(None, "The house's standard credit events and settlement terms replace the message's own.")
    values = record.values
    values["currency"], values["notional"] = protection.amount("calculationAmount")
    values["maturity_date"] = general.day("scheduledTerminationDate//unadjustedDate")
    traded = values.get("trade_date")
    if traded and general.get("effectiveDate") and general.day("effectiveDate/unadjustedDate") > traded + _LATEST_START:
        raise unsupported("Protection that starts forward", "effectiveDate")
    values |= {
        "product": "CDS",
        "direction": "buy",
        "account": general.party("buyer"),
        "counterparty_account": general.party("seller"),
    }
    values |= _reference(general)
    if adjustments := general.get("dateAdjustments"):
        for centre in adjustments.all(".//businessCenter"):
            notation.centres(centre.text())
        if adjustments.text("businessDayConvention") not in ("FOLLOWING", "MODFOLLOWING", "NONE"):
            raise unsupported("A CDS whose dates do not move to the following business day", adjustments.tag)
    fees = swap.one("feeLeg").only(
        "initialPayment", "periodicPayment", "marketFixedRate", "marketPrice", "initialPoints", "quotationStyle"
    )
    values |= _coupon(fees.one("periodicPayment"), values)
    if payment := fees.get("initialPayment"):
        values |= _upfront(payment, general.href("buyerPartyReference"), values["currency"])
    elif fees.get("initialPoints") and fees.number("initialPoints"):
        raise unsupported("An upfront in points with no initialPayment", "initialPoints")


def _reference(general: Node) -> dict[str, str]:
    if index := general.get("indexReferenceInformation"):
        index.only(
            "indexName",
            "indexId",
            "indexSeries",
            "indexAnnexVersion",
            "indexAnnexDate",
            "indexAnnexSource",
            "indexFactor",
        )
        name = index.text("indexName", "") or index.text("indexId")
        # Another series or version is another product, so the name must show them.
        series = index.text("indexSeries", "")
        version = index.text("indexAnnexVersion", "1")
        if series and series not in re.findall(r"(\d+)(?![\dYy])", name):
            name += f" Series {series}"
        if version == "1" and index.get("indexFactor") and index.number("indexFactor") != 1:
            raise unsupported("An index factor with no later indexAnnexVersion", "indexFactor")
        if version != "1" and not re.search(rf"(?i)v(ersion)? ?{re.escape(version)}\b", name):
            name += f" Version {version}"
        return {"reference": name[:100]}
    information = general.one("referenceInformation").only(
        "referenceEntity",
        "referenceObligation",
        "noReferenceObligation",
        "unknownReferenceObligation",
        "allGuarantees",
        "referencePrice",
    )
    if information.get("referencePrice") and information.number("referencePrice") != 1:
        raise unsupported("A reference price other than par", "referencePrice")
    entity = information.one("referenceEntity")
    if entity.element.get("href"):
        entity = information.target("referenceEntity")
    ranks = [rank.text().lower() for rank in information.all("referenceObligation//seniority")]
    return {
        "reference": entity.text("entityName", "") or entity.text("entityId"),
        "seniority": "subordinated" if any(rank.startswith("sub") for rank in ranks) else "senior",
    }


def _coupon(periodic: Node, values: dict[str, Any]) -> dict[str, Any]:
    periodic.only(
        "paymentFrequency",
        "firstPeriodStartDate",
        "firstPaymentDate",
        "lastRegularPaymentDate",
        "rollConvention",
        "fixedAmountCalculation",
        "adjustedPaymentDates",
    )
    maturity = values["maturity_date"]
    if periodic.get("paymentFrequency") and notation.frequency(periodic.period("paymentFrequency")) != "3M":
        raise unsupported("A CDS coupon that is not quarterly", "paymentFrequency")
    stated = [periodic.day(tag) for tag in ("firstPaymentDate", "lastRegularPaymentDate") if periodic.get(tag)]
    is_off_cycle = any((day.month - maturity.month) % 3 for day in stated)
    if is_off_cycle or periodic.text("rollConvention", str(maturity.day)) != str(maturity.day):
        raise unsupported("A CDS whose coupon dates do not roll with its maturity date", "rollConvention")
    start = periodic.day("firstPeriodStartDate") if periodic.get("firstPeriodStartDate") else None
    is_broken = start and ((start.month - maturity.month) % 3 or not 0 <= start.day - maturity.day <= _LONGEST_ROLL)
    first_payment = periodic.day("firstPaymentDate") if periodic.get("firstPaymentDate") else None
    is_long = first_payment and (first_payment - values.get("trade_date", first_payment)).days > 92 + _LONGEST_ROLL
    if is_broken or is_long:
        raise unsupported("A first coupon that is not a full, regular one", "firstPeriodStartDate or firstPaymentDate")
    amount = periodic.one("fixedAmountCalculation").only("calculationAmount", "fixedRate", "dayCountFraction")
    if amount.text("dayCountFraction", "ACT/360") != "ACT/360":
        raise unsupported("A CDS coupon that is not ACT/360", "dayCountFraction")
    if base := amount.get("calculationAmount"):
        protected = (values["currency"], values["notional"])
        if base.only("currency", "amount").amount(".") != protected:
            raise unsupported("A coupon on another amount than the protection", "calculationAmount")
    return {"rate_pct": amount.percent("fixedRate")}


def _upfront(payment: Node, buyer: str, currency: str) -> dict[str, Any]:
    paid_in, amount = payment.amount("paymentAmount")
    if paid_in != currency:
        raise unsupported("An upfront in another currency", payment.tag)
    values: dict[str, Any] = {"upfront": amount if payment.href("payerPartyReference") == buyer else -amount}
    if tag := next((tag for tag in ("adjustedPaymentDate", "adjustablePaymentDate") if payment.get(tag)), None):
        values["upfront_date"] = payment.day(tag)
    return values
