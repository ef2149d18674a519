"""Floating rate indices: their names, and the conventions that a trade takes unless it says otherwise."""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

from portal.reading.columns import squeezed


@dataclass(frozen=True)
class Index:
    """A floating rate index, with the conventions of a standard swap on it."""

    name: str
    currency: str
    calendar: str
    day_count: str = "ACT/360"
    tenor: str = ""  # Empty for an overnight index, which compounds.
    payment_lag: int = 0
    fixing_lag: int = 0
    fixed_frequency: str = "1Y"
    fixed_day_count: str = ""
    fixing_calendar: str = ""
    aliases: tuple[str, ...] = ()
    published: tuple[str, ...] = ()  # The tenors that a term index has fixings for.
    names_its_tenor: bool = False  # As EURIBOR 3M does.

    @property
    def is_overnight(self) -> bool:
        return not self.tenor


def _overnight(*stems: str) -> tuple[str, ...]:
    return tuple(f"{stem}{ending}" for stem in stems for ending in ("", "-OIS", "-COMPOUND", "-OIS-COMPOUND"))


KNOWN = (
    Index("USD-SOFR", "USD", "USNY", payment_lag=2, fixing_calendar="USGS", aliases=_overnight("SOFR", "USD-SOFR")),
    Index("GBP-SONIA", "GBP", "GBLO", "ACT/365.FIXED", aliases=_overnight("SONIA", "GBP-SONIA", "GBP-WMBA-SONIA")),
    Index(
        "EUR-ESTR",
        "EUR",
        "EUTA",
        payment_lag=1,
        aliases=_overnight("ESTR", "EUR-ESTR", "EUR-EuroSTR", "ESTER", "EUR-ESTER"),
    ),
    Index(
        "EUR-EURIBOR",
        "EUR",
        "EUTA",
        tenor="6M",
        fixing_lag=2,
        fixed_day_count="30/360",
        published=("1W", "1M", "3M", "6M", "1Y"),
        aliases=("EURIBOR", "EUR-EURIBOR-Reuters", "EUR-EURIBOR-Telerate"),
    ),
    Index("JPY-TONA", "JPY", "JPTO", "ACT/365.FIXED", payment_lag=2, aliases=_overnight("TONA", "JPY-TONA")),
    Index("CHF-SARON", "CHF", "CHZU", payment_lag=2, aliases=_overnight("SARON", "CHF-SARON")),
    Index(
        "AUD-BBSW",
        "AUD",
        "AUSY",
        "ACT/365.FIXED",
        tenor="6M",
        fixed_frequency="6M",
        published=("1M", "2M", "3M", "4M", "5M", "6M"),
        aliases=("AUD-BBR-BBSW",),
    ),
)
_BY_NAME = {squeezed(name): index for index in KNOWN for name in (index.name, *index.aliases)}
_CENTRES = {index.currency: index.calendar for index in KNOWN} | {"CAD": "CATO"}

# The last day on which each was published as a representative rate.
_CEASED = {
    "USDLIBOR": date(2023, 6, 30),
    "LIBOR": date(2021, 12, 31),
    "EONIA": date(2022, 1, 3),
    "CDOR": date(2024, 6, 28),
}


@lru_cache(maxsize=1024)
def named(name: str, currency: str) -> Index:
    """Return the index that has this name or alias.

    An unknown one keeps its name and gets plain conventions, so that its trade can still be read.
    """
    if known := _BY_NAME.get(squeezed(name.replace("€", "E"))):
        return known
    # A term index may carry its tenor in its name, as EURIBOR 3M does.
    found = re.fullmatch(r"(.*?)(1|3|6|12)m", squeezed(name))
    known = _BY_NAME.get(found[1]) if found else None
    if found and known and known.tenor:
        return replace(known, tenor=f"{found[2]}M".replace("12M", "1Y"), names_its_tenor=True)
    calendar = _CENTRES.get(currency, "EUTA")
    if re.search("OIS|COMPOUND|EONIA", name.upper()):
        return Index(name, currency, calendar)
    return Index(name, currency, calendar, tenor="3M", fixing_lag=2, fixed_frequency="6M", fixed_day_count="30/360")


def ceased_on(index: Index) -> date | None:
    """Return the last day on which the index was published, if it is one that has ceased."""
    name = squeezed(index.currency + index.name).upper()
    return next((day for stem, day in _CEASED.items() if stem in name), None)
