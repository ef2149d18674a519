"""The interest rate curve file that goes with the ISDA standard model."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from clearing.products.rules import notation, rolls, schedules
from clearing.trades.files.fpml.nodes import Node
from clearing.valuation.rules import curves
from clearing.valuation.rules.curves import Curve, Pillar
from portal import calendars, words
from portal.reading import tables, xml
from portal.reading.columns import currency_code
from portal.reading.results import Unreadable

_CONVENTIONS = {"M": "MODFOLLOWING", "F": "FOLLOWING", "P": "PRECEDING", "N": "NONE"}
# A dollar curve that names NYM is fitted as one that names none: New York's bank holidays move none of its dates.
_CALENDARS = {"none": calendars.WEEKDAYS, "nym": calendars.WEEKDAYS, "tyo": "JPTO"}


@dataclass(frozen=True)
class IsdaCurve:
    currency: str
    effective_date: date
    curve: Curve


def read(data: bytes) -> IsdaCurve:
    """Read ISDA's XML, and return the curve that fits its points."""
    tables.check_size(data)
    root = Node(xml.parse(data), {})
    if root.tag != "interestRateCurve":
        raise Unreadable(f"This is a {root.tag} document, and an ISDA curve is an interestRateCurve.")
    convention = _CONVENTIONS.get(root.text("baddayconvention"))
    if convention is None:
        raise Unreadable(f"baddayconvention must be {words.listed(_CONVENTIONS)}.")
    sections = [section for section in root if section.all("curvepoint")]
    spots = {section.day("spotdate") for section in sections}
    if len(spots) != 1:
        raise Unreadable("The curve needs points, and one spot date for all of them.")
    spot = spots.pop()
    pillars = [pillar for section in sections for pillar in _pillars(section, spot, convention)]
    return IsdaCurve(currency_code(root.text("currency")), root.day("effectiveasof"), curves.bootstrap(spot, pillars))


def _pillars(section: Node, spot: date, convention: str) -> Iterator[Pillar]:
    """Yield a pillar for each point in the file's section of deposits or of swaps."""
    names = [each.text() for each in section.all("calendars/calendar")] or ["none"]
    if unknown := [name for name in names if name.lower() not in _CALENDARS]:
        raise Unreadable(f"The calendar {words.quoted(unknown[0])} is unknown. ISDA's curves use none, NYM or TYO.")
    centres = tuple(_CALENDARS[name.lower()] for name in names)
    is_deposit = section.tag == "deposits"
    day_count = str(notation.day_count(section.text("daycountconvention" if is_deposit else "fixeddaycountconvention")))
    frequency = rolls.AT_MATURITY if is_deposit else notation.frequency(section.text("fixedpaymentfrequency"))
    for point in section.all("curvepoint"):
        tenor = point.text("tenor")
        maturity = point.day("maturitydate")
        if maturity <= spot:
            raise Unreadable(f"The {tenor} point matures on {maturity}, which is not after the spot date.")
        # A swap rolls on its spot date's day, even where the file gives its maturity adjusted.
        stated = rolls.resolve(spot, maturity, rolls.Rolls(frequency, str(spot.day)), "short_final")
        ends = rolls.boundaries(spot, maturity, stated)[1:]
        edges = [spot, *sorted({calendars.adjust(day, convention, centres) for day in ends})]
        fractions = [float(schedules.year_fraction(day_count, start, end, edges[-1])) for start, end in pairwise(edges)]
        yield _par_bond(tenor, edges[1:], fractions, float(point.percent("parrate")) / 100)


def _par_bond(tenor: str, payments: list[date], fractions: list[float], rate: float) -> Pillar:
    """Return the pillar of a deposit, or of a swap's fixed leg with its notional: each is worth par at spot."""
    amounts = rate * np.array(fractions)
    amounts[-1] += 1
    return Pillar(tenor, payments[-1], lambda curve: float(curve.discounts(payments) @ amounts) - 1)
