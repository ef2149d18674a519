"""Amounts: rounding to a currency's minor unit, exact splitting, and how they are written."""

import math
from collections.abc import Sequence
from decimal import ROUND_HALF_EVEN, Decimal
from fractions import Fraction

# ISO 4217. Other currencies have two decimals.
_DECIMALS = {
    **dict.fromkeys(("CLP", "ISK", "JPY", "KRW", "PYG", "UGX", "VND", "XAF", "XOF"), 0),
    **dict.fromkeys(("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"), 3),
}
LARGEST = Decimal(10) ** 15


def places(currency: str) -> int:
    """Return how many decimal places the currency's amounts have."""
    return _DECIMALS.get(currency, 2)


def minor_unit(currency: str) -> Decimal:
    """Return the currency's smallest amount, such as 0.01."""
    return Decimal(1).scaleb(-places(currency))


def rounded(amount: Decimal, currency: str) -> Decimal:
    """Return the amount rounded half-even to the currency's minor unit."""
    # Adding zero turns -0.00 into 0.00.
    return amount.quantize(minor_unit(currency), ROUND_HALF_EVEN) + 0


def split(total: Decimal, weights: Sequence[Decimal | Fraction], currency: str) -> list[Decimal]:
    """Share `total` by largest remainder, so the parts sum to it exactly. Ties go to the earlier part."""
    unit = minor_unit(currency)
    units = int(abs(rounded(total, currency)) / unit)
    whole = sum(Fraction(weight) for weight in weights)
    parts = _largest_remainder([units * Fraction(weight) / whole for weight in weights])
    return [(-part if total < 0 else part) * unit for part in parts]


def from_float(figure: float, currency: str) -> Decimal:
    """Return a figure from valuation as money, rounded to the currency's minor unit."""
    return rounded(Decimal(figure), currency)


def rounded_together(figures: Sequence[float | Decimal | Fraction], currency: str) -> list[Decimal]:
    """Round each figure to a minor unit beside it, by largest remainder, so that they sum to their rounded sum."""
    unit = minor_unit(currency)
    return [part * unit for part in _largest_remainder([Fraction(figure) / Fraction(unit) for figure in figures])]


def _largest_remainder(exact: Sequence[Fraction]) -> list[int]:
    parts = [math.floor(share) for share in exact]
    by_remainder = sorted(range(len(parts)), key=lambda index: parts[index] - exact[index])
    for index in by_remainder[: round(sum(exact)) - sum(parts)]:
        parts[index] += 1
    return parts


def grouped(amount: Decimal, currency: str) -> str:
    """Return the rounded amount with commas between its thousands."""
    return f"{rounded(amount, currency):,}"


def show(amount: Decimal, currency: str) -> str:
    """Return the amount as a message gives it, such as `EUR 1,250.00`."""
    return f"{currency} {grouped(amount, currency)}"


def brief(amount: Decimal | float) -> str:
    """Return the amount as a summary gives it, to four figures at most: `71.20m`, `212.4m`, `6.40bn` or `950`."""
    figure = Decimal(amount)
    for size, unit in ((10**12, "tn"), (10**9, "bn"), (10**6, "m"), (10**3, "k")):
        scaled = figure / size
        if abs(scaled) >= Decimal("0.99995"):
            return f"{scaled:,.1f}{unit}" if abs(scaled) >= Decimal("99.995") else f"{scaled:.2f}{unit}"
    return f"{round(figure)}"


def plain(number: Decimal) -> str:
    """Return the number with no exponent and no trailing zeros."""
    text = f"{number:f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text
