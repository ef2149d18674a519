"""A contract's terms: all that fixes its cash flows, but for its side, its size and its price.

The terms' digest is the compression identifier. It leaves out a swap's fixed rate and a forward's
rate, because contracts that differ only there can be blended. It includes a CDS's coupon.
"""

import hashlib
import json
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any, ClassVar

from clearing.products.rules.rolls import Rolls
from portal import money

# A column that serves both legs holds "fixed vs floating" where they differ.
VERSUS = " vs "
SHARED_BY_LEGS = (
    "calendars",
    "payment_calendars",
    "business_day_convention",
    "effective_convention",
    "maturity_convention",
    "payment_convention",
    "payment_lag",
    "roll_day",
)


@lru_cache(maxsize=4096)
def reference_key(reference: str) -> str:
    """Return a name without its case and punctuation, so that CDX.NA.IG.45 is CDX NA IG 45."""
    return " ".join(re.findall(r"\w+", reference.casefold()))


@dataclass(frozen=True)
class BaseTerms(ABC):
    """What the terms of every product have."""

    currency: str
    maturity_date: date

    service: ClassVar[str]
    directions: ClassVar[tuple[str, str]] = ("buy", "sell")  # For a positive position, then a negative one.
    rate_column: ClassVar[str] = "rate_pct"

    @abstractmethod
    def _columns(self) -> dict[str, Any]:
        """Return the columns that this product has beyond a currency and a maturity."""

    @cached_property
    def columns(self) -> dict[str, Any]:
        """Return the terms as columns of a trades file. Empty ones are left out, so a new one changes no identifier."""
        stated = self._columns() | {"currency": self.currency, "maturity_date": self.maturity_date}
        return {name: value for name, value in stated.items() if value not in ("", None)}

    @cached_property
    def texts(self) -> dict[str, str]:
        """Return the columns as text, which is how they are stored."""
        return {name: money.plain(v) if isinstance(v, Decimal) else str(v) for name, v in self.columns.items()}

    @cached_property
    def compression_id(self) -> str:
        """Return the digest of the terms, which is the same for all contracts that can be compressed together."""
        texts = {name: text.casefold() for name, text in self.texts.items()}
        if "reference" in texts:
            texts["reference"] = reference_key(texts["reference"])
        canonical = json.dumps(texts, sort_keys=True)
        return hashlib.sha256(canonical.encode()).hexdigest()[:24].upper()

    def direction(self, signed: Decimal | int) -> str:
        """Return the word for a position of this sign, such as `pay` or `receive`."""
        return self.directions[1 if signed < 0 else 0]


@dataclass(frozen=True)
class Leg:
    """The dates and conventions of one leg of a swap."""

    rolls: Rolls
    day_count: str
    calendars: tuple[str, ...]
    payment_calendars: tuple[str, ...]
    business_day_convention: str
    effective_convention: str
    maturity_convention: str
    payment_convention: str
    payment_lag: int

    def shared(self, name: str) -> str:
        """Return this leg's text for one of the columns in `SHARED_BY_LEGS`."""
        value = (self.rolls.roll_day or "NONE") if name == "roll_day" else getattr(self, name)
        return "+".join(value) if isinstance(value, tuple) else str(value)


@dataclass(frozen=True)
class SwapTerms(BaseTerms):
    """The terms of a fixed-for-floating swap, on a term rate (IRS) or an overnight one (OIS)."""

    effective_date: date
    index: str
    index_tenor: str  # Empty for an OIS.
    spread_bp: Decimal
    fixed: Leg
    floating: Leg
    fixing_lag: int
    fixing_calendars: tuple[str, ...]
    initial_rate_pct: Decimal | None
    initial_stub_rate: str
    final_stub_rate: str

    service = "RATES"
    directions = ("pay", "receive")

    @property
    def product(self) -> str:
        return "IRS" if self.index_tenor else "OIS"

    @property
    def underlying(self) -> str:
        return self.index

    def _columns(self) -> dict[str, Any]:
        own = (
            "product",
            "effective_date",
            "index",
            "index_tenor",
            "initial_rate_pct",
            "initial_stub_rate",
            "final_stub_rate",
        )
        columns = {name: getattr(self, name) for name in own}
        columns |= {"spread_bp": self.spread_bp or None, "fixing_lag": str(self.fixing_lag)}
        columns["fixing_calendars"] = "+".join(self.fixing_calendars)
        for side, leg in (("fixed", self.fixed), ("floating", self.floating)):
            columns[f"{side}_day_count"] = leg.day_count
            for name in ("frequency", "first_regular_date", "last_regular_date"):
                columns[f"{side}_{name}"] = getattr(leg.rolls, name)
        for name in SHARED_BY_LEGS:
            columns[name] = VERSUS.join(dict.fromkeys((self.fixed.shared(name), self.floating.shared(name))))
        return columns


@dataclass(frozen=True)
class CdsTerms(BaseTerms):
    """The terms of a credit default swap, on a single name or an index."""

    reference: str
    seniority: str
    coupon_pct: Decimal

    service = product = "CDS"

    @property
    def underlying(self) -> str:
        return self.reference

    @property
    def label(self) -> str:
        junior = "" if self.seniority == "senior" else " subordinated"
        return f"{self.reference}{junior} {self.maturity_date} {self.currency} {money.plain(self.coupon_pct * 100)}bp"

    def _columns(self) -> dict[str, Any]:
        return {"product": "CDS", "reference": self.reference, "seniority": self.seniority, "rate_pct": self.coupon_pct}


@dataclass(frozen=True)
class NdfTerms(BaseTerms):
    """The terms of a non-deliverable forward."""

    pair: str  # USD/INR is rupees to the dollar.
    fixing_date: date
    settlement_currency: str

    service = "FX"
    product = "NDF"
    rate_column = "forward_rate"

    @property
    def underlying(self) -> str:
        return self.pair

    def _columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("product", "pair", "fixing_date", "settlement_currency")}


ProductTerms = SwapTerms | CdsTerms | NdfTerms
