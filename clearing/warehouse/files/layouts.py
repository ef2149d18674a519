"""The warehouse's two files, and the house's one for it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from clearing.products.models import Reference
from clearing.products.rules.terms import reference_key
from clearing.trades.files import columns as trades
from clearing.trades.files.exports import VALUED_CONTRACT_COLUMNS
from clearing.warehouse.models import Message
from portal.reading import tables
from portal.reading.columns import Column, Layout, Text, one_of, serial
from portal.reading.options import Options
from portal.reading.results import Reading, Record

ECONOMICS = ("account", "direction", "notional", "currency", "reference", "maturity_date", "rate_pct", "seniority")
OUTGOING = (
    *("message_id", "action", "cause", "contract_id", "uti", "trade_reference", "lei", *ECONOMICS),
    *("reference_obligation", "trade_date", "status", "is_automatic", "batch", "reason"),
)


def outgoing(messages: Iterable[Message]) -> Iterator[dict[str, Any]]:
    """Yield each message as a row of the house's file for the warehouse."""
    obligations = dict(Reference.objects.values_list("key", "obligation"))
    for each in messages:
        contract = each.contract
        own = ("action", "cause", "trade_reference", "status", "is_automatic", "batch", "reason")
        yield (
            contract.terms.credit.columns
            | {name: getattr(each, name) for name in own}
            | {name: getattr(contract, name) for name in ("contract_id", "uti", "direction", "notional", "trade_date")}
            | {"message_id": each.pk, "account": each.account.code, "lei": each.account.member.lei}
            | {"reference_obligation": obligations.get(reference_key(contract.terms.underlying), "")}
        )


REPLIES = Layout(
    (
        Column(
            "reply",
            one_of(acknowledged="ack,ok", refused="nack,rejected", renamed="rename"),
            "`acknowledged`, `refused` or `renamed`.",
            True,
        ),
        Column("message_id", serial("a message's number"), "As it was sent. A rename needs none."),
        Column("contract_id", Text(clean=str.upper), "For a rename. Otherwise it is checked against the message."),
        Column("trade_reference", Text(), "The new one, for a rename.", False, ("tri",)),
        Column("reason", Text(200), "For a refusal."),
    ),
    ignored=OUTGOING,
)


@dataclass(frozen=True, slots=True)
class Reply:
    """The warehouse's answer to a message, or its word that a member has renamed a contract there."""

    row: int
    reply: str
    message_id: int = 0
    contract_id: str = ""
    trade_reference: str = ""
    reason: str = ""


def read_replies(data: bytes, options: Options) -> Reading[Reply]:
    """Read a file of the warehouse's replies."""
    return tables.read(data, REPLIES, options, _reply)


def _reply(record: Record) -> Reply | None:
    if reply := record.values.get("reply"):
        needed = ("contract_id", "trade_reference") if reply == "renamed" else ("message_id",)
        record.need(*needed, by="This reply")
    return Reply(record.row, **record.values) if record.is_sound else None


RECORDS = Layout((trades.CONTRACT_ID, *trades.cds_columns(*ECONOMICS)), ignored=(*OUTGOING, *VALUED_CONTRACT_COLUMNS))


@dataclass(frozen=True, slots=True)
class WarehouseRecord:
    """A cleared contract, as the warehouse has it."""

    row: int
    contract_id: str
    account: str
    direction: str
    notional: Decimal
    currency: str
    reference: str
    maturity_date: date
    rate_pct: Decimal
    seniority: str = "senior"


def read_records(data: bytes, options: Options) -> Reading[WarehouseRecord]:
    """Read a file of all the contracts that the warehouse holds."""
    return tables.read(data, RECORDS, options, _warehouse_record)


def _warehouse_record(record: Record) -> WarehouseRecord | None:
    return WarehouseRecord(record.row, **record.values) if record.is_sound else None
