"""Comparing the warehouse's records with the house's book."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from clearing.products.rules.terms import reference_key
from clearing.trades.models import Contract
from clearing.warehouse.files import layouts
from clearing.warehouse.files.layouts import WarehouseRecord
from clearing.warehouse.models import Message
from portal import exports


class Mismatch(NamedTuple):
    """One way in which the two records of a contract disagree."""

    contract_name: str
    account_id: int | None
    detail: str


def expected_holdings() -> list[Message]:
    """Return the message that created each contract that the warehouse should hold: acknowledged, and still live."""
    created = Message.objects.whole().filter(action=Message.Action.CREATE, status=Message.Status.ACKNOWLEDGED)
    return list(created.filter(contract__ended_by=None).order_by("pk"))


def mismatches(records: Sequence[WarehouseRecord]) -> Iterator[Mismatch]:
    """Yield each way in which these records, which are all that the warehouse holds, differ from the book."""
    expected = expected_holdings()
    own_rows = {row["contract_id"]: row for row in layouts.outgoing(expected)}
    numbers = [Contract.number_in(each.contract_id) for each in records]
    # What is on its way there can rightly be in either state.
    outstanding = Message.objects.filter(contract__any=numbers, status__in=Message.OUTSTANDING)
    in_transit = set(outstanding.values_list("contract", flat=True))
    accounts = dict(Contract.objects.filter(pk__any=numbers).values_list("pk", "account"))
    seen = set()
    for number, record in zip(numbers, records, strict=True):
        name = record.contract_id
        account_id = accounts.get(number)
        if name in seen:
            yield Mismatch(name, account_id, "The warehouse holds it more than once.")
        elif name in own_rows:
            for detail in _differing_columns(record, own_rows[name]):
                yield Mismatch(name, account_id, detail)
        elif number not in in_transit:
            state = "has ended" if number in accounts else "is unknown"
            yield Mismatch(name, account_id, f"The warehouse holds it, and here it {state}.")
        seen.add(name)
    for message in expected:
        name = Contract.name_of(message.contract_id)
        if name not in seen:
            yield Mismatch(name, message.account_id, "The warehouse does not hold it.")


def _differing_columns(record: WarehouseRecord, own_row: Mapping[str, Any]) -> Iterator[str]:
    for column in layouts.ECONOMICS:
        theirs = getattr(record, column)
        own = own_row[column]
        if theirs == own or (column == "reference" and reference_key(theirs) == reference_key(own)):
            continue
        # The other account may be another member's.
        shown = "another" if column == "account" else exports.json_value(theirs)
        yield f"Its {column} is {shown} in the warehouse, and {exports.json_value(own)} here."
