"""Payment orders as ISO 20022 pain.001.001.09."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:pain.001.001.09"


@dataclass(frozen=True, order=True)
class Party:
    name: str
    iban: str
    bic: str


@dataclass(frozen=True, order=True)
class Order:
    currency: str
    day: date
    debtor: Party
    reference: str
    creditor: Party
    amount: Decimal
    narrative: str


def _put(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = None if text is None else str(text)
    parent.attrib.update(attributes)
    return parent


def _totals(parent: Element, orders: Sequence[Order]) -> None:
    _put(parent, "NbOfTxs", len(orders))
    _put(parent, "CtrlSum", f"{sum(each.amount for each in orders):f}")


def write(message_id: str, at: datetime, orders: Sequence[Order]) -> bytes:
    """Return the XML of a payment file, with one batch for each currency and day."""
    document = Element("Document", xmlns=NAMESPACE)
    body = _put(document, "CstmrCdtTrfInitn")
    header = _put(body, "GrpHdr")
    _put(header, "MsgId", message_id)
    _put(header, "CreDtTm", at.isoformat(timespec="seconds"))
    _totals(header, orders)
    _put(header, "InitgPty/Nm", orders[0].debtor.name)
    for (currency, day, debtor), group in groupby(sorted(orders), lambda each: (each.currency, each.day, each.debtor)):
        batch = _put(body, "PmtInf")
        own = list(group)
        _put(batch, "PmtInfId", f"{message_id}-{currency}-{day:%Y%m%d}")
        _put(batch, "PmtMtd", "TRF")
        _totals(batch, own)
        _put(batch, "ReqdExctnDt/Dt", day)
        _put(batch, "Dbtr/Nm", debtor.name)
        account = _put(batch, "DbtrAcct")
        _put(account, "Id/IBAN", debtor.iban)
        _put(account, "Ccy", currency)
        _put(batch, "DbtrAgt/FinInstnId/BICFI", debtor.bic)
        for order in own:
            payment = _put(batch, "CdtTrfTxInf")
            _put(payment, "PmtId/EndToEndId", order.reference)
            _put(payment, "Amt/InstdAmt", f"{order.amount:f}", Ccy=currency)
            _put(payment, "CdtrAgt/FinInstnId/BICFI", order.creditor.bic)
            _put(payment, "Cdtr/Nm", order.creditor.name)
            _put(payment, "CdtrAcct/Id/IBAN", order.creditor.iban)
            _put(payment, "RmtInf/Ustrd", "".join(filter(str.isprintable, order.narrative))[:140])
    ElementTree.indent(document)
    return bytes(ElementTree.tostring(document, "UTF-8", xml_declaration=True))
