"""Matching a bank statement to the ledger. Amounts are positive when the house receives."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

MATCHED = "matched"
_OUR_REFERENCE = re.compile(r"NOV[IC][0-9]{1,18}", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class StatementItem:
    """One movement, or one closing balance, on the bank's statement."""

    row: int
    value_date: date
    currency: str
    amount: Decimal
    reference: str = ""
    is_balance: bool = False
    since: date | None = None  # On a balance, the first day of the statement that it closes.


@dataclass(frozen=True)
class Posting:
    """One movement at the bank, as the ledger has it."""

    reference: str
    currency: str
    value_date: date
    amount: Decimal


@dataclass(frozen=True)
class Pair:
    """A statement's item and the posting that it matches. Either may be missing."""

    item: StatementItem | None
    posting: Posting | None
    is_repeat: bool = False

    @property
    def finding(self) -> str:
        """Return `MATCHED`, or how the two differ."""
        if self.is_repeat:
            return "at the bank twice"
        if self.item is None or self.posting is None:
            return "not in the ledger" if self.item else "not on the statement"
        if self.item.amount != self.posting.amount:
            return "closing balance differs" if self.item.is_balance else "amount differs"
        return MATCHED if self.item.value_date == self.posting.value_date else "value date differs"


def reference_in(text: str) -> str:
    """Return the house's payment reference in a bank's text, or an empty string if it has none."""
    found = _OUR_REFERENCE.search(text)
    return found[0].upper() if found else ""


def match(
    items: Sequence[StatementItem],
    named: Sequence[Posting],
    in_period: Sequence[Posting],
    seen: Collection[tuple[str, str]],
) -> list[Pair]:
    """Pair each item with a posting, and add the period's postings that no item matches.

    An item matches by our reference first, whatever the day. One that has none matches on its amount and day.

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
    found = []
    for item, posting in pairs.items():
        is_repeat = posting is None and (reference_in(item.reference), item.currency) in known
        found.append(Pair(item, posting, is_repeat))
    not_on_statement = [Pair(None, posting) for left in alike.values() for posting in left]
    return [*found, *not_on_statement]
