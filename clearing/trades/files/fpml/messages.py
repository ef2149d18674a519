"""Reading FpML: finding the swaps, CDS and NDFs in a message of any wrapper, or in a zip of messages.

Each product's reader lists the elements that it understands. Any other might change the cash flows, so it is refused by
name and never dropped.
"""

from collections import ChainMap
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import TypeVar
from xml.etree.ElementTree import Element

from clearing.trades.files.fpml import credit, forwards, swaps
from clearing.trades.files.fpml.nodes import NAMES, Node, unsupported
from portal import words
from portal.reading import archives, limits, tables, xml
from portal.reading.results import Reading, Record, Unreadable

T = TypeVar("T")

PRODUCTS: dict[str, Callable[[Node, Record], None]] = {
    "swap": swaps.read,
    "creditDefaultSwap": credit.read,
    "fxSingleLeg": forwards.read,
}
# A trade inside one of these is the subject of some later event, not a trade to clear.
_EVENTS = (
    *("amendment", "termination", "novation", "increase", "deClear", "withdrawal", "change", "optionExercise"),
    *("originalTrade", "oldTrade", "clearingRefused", "consentRefused", "messageRejected"),
)
_NOT_ECONOMIC = (
    "documentation",
    "governingLaw",
    "calculationAgent",
    "calculationAgentBusinessCenter",
    "brokerPartyReference",
    "determiningParty",
    "hedgingParty",
    "approvals",
    "tradeSide",
)


def recognises(data: bytes) -> bool:
    """Return whether a file is XML, or a zip that is not a workbook."""
    if not archives.is_zip(data):
        return xml.is_xml(data)
    try:
        return not archives.is_workbook(archives.open_zip(data))
    except Unreadable:
        return False


def read(data: bytes, build: Callable[[Record], T | None]) -> Reading[T]:
    """Read each trade with `build`. A trade's row is its place among the file's trades, from 1."""
    reading: Reading[T] = Reading()
    numbers = count(1)
    try:
        tables.check_size(data)
        for name, message in _messages(data):
            _read_message(message, f"{name}: " if name else "", numbers, build, reading)
    except Unreadable as fault:
        reading.refuse(fault)
    return reading


def _messages(data: bytes) -> Iterator[tuple[str, bytes]]:
    if not archives.is_zip(data):
        yield "", data
        return
    archive = archives.open_zip(data)
    # Folders, and what file managers leave behind, are not messages.
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir()
        and not member.filename.startswith("__MACOSX/")
        and member.filename.rpartition("/")[2] not in (".DS_Store", "Thumbs.db", "desktop.ini")
    ]
    if not members:
        raise Unreadable("The zip file holds no messages.")
    for member in members:
        name = words.quoted(member.filename, 100)[1:-1]
        if member.file_size > limits.FILE_BYTES:
            raise Unreadable(
                f"{name} unzips to more than the limit of {limits.megabytes(limits.FILE_BYTES)} for a message."
            )
        with archives.damage_reported("zip file"):
            message = archive.read(member)
        yield name, message


def _read_message(
    data: bytes, source: str, numbers: Iterator[int], build: Callable[[Record], T | None], reading: Reading[T]
) -> None:
    try:
        if not xml.is_xml(data):
            raise Unreadable("This is not XML. A zip may hold FpML messages only.")
        root = xml.parse(data)
        trades = list(_trades(root, root, _ids(root)))
        if not trades:
            raise Unreadable(f"The message ({root.tag}) holds no trade, so there is nothing to clear.")
    except Unreadable as fault:
        reading.refuse(Unreadable(source + fault.message, row=fault.row))
        return
    for trade, message in trades:
        record = Record(next(numbers))
        errors = len(reading.errors)
        warnings = len(reading.warnings)
        reading.take(record, partial(_build_trade, trade, message, build))
        label = source + (f"Trade {record.values['trade_id']}: " if "trade_id" in record.values else "")
        for problems, start in ((reading.errors, errors), (reading.warnings, warnings)):
            problems[start:] = [replace(each, message=label + each.message) for each in problems[start:]]


def _build_trade(trade: Node, message: Element, build: Callable[[Record], T | None], record: Record) -> T | None:
    return build(_fill(record, trade, message))


def _ids(message: Element) -> dict[str, Element]:
    return {element.attrib["id"]: element for element in message.iter() if "id" in element.attrib}


def _trades(element: Element, message: Element, ids: dict[str, Element]) -> Iterator[tuple[Node, Element]]:
    if element.tag in _EVENTS or element.tag.endswith("Retracted"):
        raise Unreadable(f"The message is about an existing trade ({element.tag}), and holds no trade to clear.")
    if element.tag == "TrdCaptRpt" and element.get("TransTyp", "0") != "0":
        raise Unreadable("The FIXML report cancels or replaces an existing trade (TransTyp), and is no trade to clear.")
    if element.tag == "SecXML" and element.text and not len(element):
        element.append(xml.parse(element.text.encode()))
    # An envelope may hold several messages, each with its own party1.
    if element is not message and element.tag != "trade" and element.find("party") is not None:
        message = element
        ids = _ids(element)
    if element.tag == "trade":
        # So may one message's trades repeat each other's ids.
        yield Node(element, ChainMap(_ids(element), ids)), message
        return
    for child in element:
        yield from _trades(child, message, ids)


def _fill(record: Record, trade: Node, message: Element) -> Record:
    header = trade.one("tradeHeader")
    record.values["trade_id"] = _trade_id(header, message)
    if header.get("tradeDate"):
        record.values["trade_date"] = header.day("tradeDate")
    parts = [part for part in trade if part.tag not in ("tradeHeader", *_NOT_ECONOMIC)]
    if not parts:
        raise Unreadable("The trade has no product.")
    for part in parts:
        if part.tag == "otherPartyPayment":
            record.warn(None, "A payment to another party (otherPartyPayment) stays outside clearing.")
        elif part.tag not in PRODUCTS or "product" in record.values:
            raise unsupported(NAMES.get(part.tag, "This product or part of a trade"), part.tag)
        else:
            PRODUCTS[part.tag](part, record)
    if "product" not in record.values:
        raise Unreadable("The trade has no product.")
    documents = trade.all("documentation//matrixTerm") + trade.all("documentation//masterConfirmationType")
    if record.values["product"] == "CDS" and any("Subordinated" in each.text(default="") for each in documents):
        record.values["seniority"] = "subordinated"
    if record.values["notional"] <= 0:
        raise Unreadable("The notional must be above zero.", column="notional")
    return record


def _trade_id(header: Node, message: Element) -> str:
    """Return the trade source's id, which both parties share; else one that an issuer made unique; else the first."""
    sender = message.findtext("header/sentBy")
    sources = {
        related.href("partyReference")
        for related in header.all("*/relatedParty")
        if related.text("role", "") == "TradeSource"
    }

    def rank(identifier: Node) -> int:
        references = [each.element.get("href", "") for each in identifier.all("partyReference")]
        if any(href in sources or href == "tradeSource" for href in references):
            return 0
        if identifier.all("issuer"):
            return 1
        parties = (header.ids[href] for href in references if href in header.ids)
        return 2 if sender and any(party.findtext("partyId") == sender for party in parties) else 3

    for identifier in sorted(header.all("partyTradeIdentifier"), key=rank):
        if found := identifier.all(".//tradeId"):
            return found[0].text()
    raise Unreadable("The trade has no tradeId.", column="trade_id")
