"""Taking collateral to meet a loss. It goes at its market value, with no haircut and no limit."""

from collections.abc import Iterable
from decimal import ROUND_UP, Decimal

from collateral.rules.funds import ZERO, Lot


def total_worth(lots: Iterable[Lot]) -> Decimal:
    """Return what these lots are worth together, to the cent."""
    return sum((each.quantity * each.unit for each in lots), ZERO).quantize(ZERO)


def lots_to_raise(lots: Iterable[Lot], wanted: Decimal) -> list[Lot]:
    """Return as much of each lot in turn as it takes to raise the wanted amount, or all if that is too little."""
    taken = []
    for lot in lots:
        if wanted > 0 and lot.unit:
            taken.append(lot.with_quantity(min(lot.quantity, (wanted / lot.unit).quantize(ZERO, ROUND_UP))))
            wanted -= taken[-1].quantity * lot.unit
    return taken
