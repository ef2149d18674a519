"""Contracts that a workflow has named, and that other workflows must therefore leave alone.

The book knows no workflow. Each higher app registers, in its `apps.py`, a function that gives its own holds.
"""

from collections.abc import Callable, Collection

from portal.models import Account

# Takes some accounts, and returns what each held contract waits for, by its number. "It" goes before the words.
HoldFinder = Callable[[Collection[Account]], dict[int, str]]

_workflow_finders: list[HoldFinder] = []
_warehouse_finders: list[HoldFinder] = []


def register(finder: HoldFinder, *, is_for_warehouse: bool = False) -> None:
    """Add a source of holds. Where two hold one contract, the reason of the later one is given."""
    finders = _warehouse_finders if is_for_warehouse else _workflow_finders
    finders.append(finder)


def reasons_by_contract(accounts: Collection[Account], *, needs_warehouse: bool = True) -> dict[int, str]:
    """Return what each held contract of these accounts waits for, by its number.

    Without `needs_warehouse`, a contract is not held for want of registration in the trade warehouse.
    """
    finders = _workflow_finders + _warehouse_finders if needs_warehouse else _workflow_finders
    reasons: dict[int, str] = {}
    for finder in finders:
        reasons.update(finder(accounts))
    return reasons
