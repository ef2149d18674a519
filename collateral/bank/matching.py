"""Matching a bank statement to the ledger. Amounts are positive when the house receives."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from collateral.bank.files import Item

MATCHED = "matched"
_OURS = re.compile(r"NOV[IC][0-9]{1,18}", re.IGNORECASE)


@dataclass(frozen=True)
class Posting:
    reference: str
    currency: str
    value_date: date
    amount: Decimal


@dataclass(frozen=True)
class Pair:
    item: Item | None
    posting: Posting | None
    is_repeat: bool = False

    @property
    def verdict(self) -> str:
        if self.is_repeat:
            return "at the bank twice"
        if self.item is None or self.posting is None:
            return "not in the ledger" if self.item else "not on the statement"
        if self.item.amount != self.posting.amount:
            return "closing balance differs" if self.item.is_balance else "amount differs"
        return MATCHED if self.item.value_date == self.posting.value_date else "value date differs"


def reference_in(text: str) -> str:
    found = _OURS.search(text)
    return found[0].upper() if found else ""


def match(
    items: Sequence[Item], named: Sequence[Posting], in_period: Sequence[Posting], seen: Collection[tuple[str, str]]
) -> list[Pair]:
    """By our reference first, whatever the day. An item that has none matches on its amount and day.

    `seen` has the references, with their currencies, that statements of other days have shown.
    """
    known = {(each.reference, each.currency): each for each in named}
    by_reference = {key: each for key, each in known.items() if key not in seen}
    pairs = {item: by_reference.pop((reference_in(item.reference), item.currency), None) for item in items}
    taken = set(pairs.values())
    alike = defaultdict(list)
    for each in in_period:
        if each not in taken:
            alike[each.currency, each.value_date, each.amount].append(each)
    for item in items:
        if not reference_in(item.reference) and (twins := alike[item.currency, item.value_date, item.amount]):
            pairs[item] = twins.pop(0)
    found = [
        Pair(item, each, not each and (reference_in(item.reference), item.currency) in known)
        for item, each in pairs.items()
    ]
    return [*found, *(Pair(None, each) for left in alike.values() for each in left)]
