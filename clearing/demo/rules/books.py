"""The large positions that give the demo's accounts their margin, and the cover that each account keeps."""

from dataclasses import dataclass
from decimal import Decimal

from clearing.demo.rules.cast import PLAYED

MILLION = 10**6


@dataclass(frozen=True)
class Position:
    """What one account has paid fixed on, or bought, from another."""

    buyer: str
    seller: str
    millions: int  # For swaps, it is the notional that ten-year swaps of the same risk would have.
    trades: int
    underlying: str = ""  # An index or a reference. NDFs are spread over every pair.

    @property
    def service(self) -> str:
        return self.buyer.split("-")[1]


# In swaps and NDFs each account keeps to one side, so that its risks add up.
# A CDS account's margin is mostly the short charge on the name that it has sold.
POSITIONS = (
    Position("ALP-RATES-H", "BRV-RATES-H", 1700, 7, "EUR-ESTR"),
    Position("ALP-RATES-H", "DLM-RATES-H", 1100, 5, "GBP-SONIA"),
    Position("ALP-RATES-H", "CHR-RATES-C1", 1000, 4, "USD-SOFR"),
    Position("GLD-RATES-H", "ALP-RATES-C1", 2900, 8, "GBP-SONIA"),
    Position("CHR-RATES-H", "FNW-RATES-C1", 1900, 6, "USD-SOFR"),
    Position("BRV-RATES-C1", "CHR-RATES-C1", 1500, 4, "USD-SOFR"),
    Position("CHR-RATES-C2", "BRV-RATES-H", 1000, 4, "EUR-ESTR"),
    Position("FNW-RATES-H", "ESK-RATES-H", 1100, 3, "GBP-SONIA"),
    Position("FNW-RATES-H", "HVN-RATES-H", 1200, 3, "EUR-ESTR"),
    Position("DLM-RATES-C1", "BRV-RATES-H", 800, 3, "EUR-ESTR"),
    Position("BRV-CDS-H", "ALP-CDS-H", 120, 6, "Vantrelle Energie SA"),
    Position("ALP-CDS-H", "BRV-CDS-H", 90, 5, "Korvath Stahl AG"),
    Position("GLD-CDS-H", "ALP-CDS-C1", 90, 5, "Vantrelle Energie SA"),
    Position("DLM-CDS-H", "CHR-CDS-H", 80, 4, "Korvath Stahl AG"),
    Position("GLD-CDS-H", "CHR-CDS-C1", 75, 4, "Vantrelle Energie SA"),
    Position("DLM-CDS-H", "CHR-CDS-C2", 30, 3, "Korvath Stahl AG"),
    Position("ESK-CDS-H", "DLM-CDS-H", 110, 4, "Vantrelle Energie SA"),
    Position("DLM-CDS-H", "ESK-CDS-H", 70, 3, "Korvath Stahl AG"),
    Position("ESK-CDS-H", "GLD-CDS-H", 900, 5, "Europe Main Series 45"),
    Position("ALP-FX-H", "BRV-FX-H", 1900, 12),
    Position("CHR-FX-C1", "DLM-FX-H", 1900, 10),
    Position("CHR-FX-H", "FNW-FX-H", 1200, 8),
    Position("CHR-FX-C2", "FNW-FX-H", 700, 6),
)

# The percentage of its cover that each account aims to use. ESK's rise when it is downgraded.
USE_PCT = {
    "ALP-RATES-H": 55,
    "ALP-RATES-C1": 74,
    "ALP-CDS-H": 45,
    "ALP-CDS-C1": 32,
    "ALP-FX-H": 36,
    "BRV-RATES-H": 47,
    "BRV-RATES-C1": 38,
    "BRV-CDS-H": 33,
    "BRV-FX-H": 44,
    "CHR-RATES-H": 30,
    "CHR-RATES-B": 28,
    "CHR-CDS-H": 35,
    "CHR-CDS-B": 28,
    "CHR-FX-H": 31,
    "CHR-FX-B": 32,
    "DLM-RATES-H": 44,
    "DLM-RATES-C1": 57,
    "DLM-CDS-H": 62,
    "DLM-FX-H": 79,
    "ESK-RATES-H": 45,
    "ESK-CDS-H": 55,
    "FNW-RATES-H": 70,
    "FNW-RATES-B": 40,
    "FNW-FX-H": 42,
    "GLD-CDS-H": 58,
    "HVN-RATES-H": 29,
}
# An account that is not listed, as one with no contracts, keeps this much beyond its margin.
SPARE = Decimal(40 * MILLION)
# The members that a user plays can always take a further 100m of ten-year swaps, even well off the market.
LEAST_SPARE = Decimal(30 * MILLION)
# An FCM's client can keep no excess, as that is swept each morning. It lodges this percentage of its margin.
CLIENT_LODGES_PCT = {"C1": 25, "C2": 115}
# Every member keeps within these bounds, and those that a user plays keep this many points from their aim.
LEAST_USE_PCT = 22
MOST_USE_PCT = 88
TOLERANCE_PCT = 6


def cover_wanted(account: str, requirement: Decimal) -> Decimal:
    """Return the cover that an account aims to hold against this margin requirement."""
    if account not in USE_PCT:
        return requirement + SPARE
    return max(requirement * 100 / USE_PCT[account], requirement + _least_spare(account))


def is_in_bounds(account: str, requirement: Decimal, cover: Decimal) -> bool:
    """Return whether an account uses neither too little of its cover nor too much."""
    has_spare = cover - requirement >= _least_spare(account)
    return has_spare and LEAST_USE_PCT * cover <= 100 * requirement <= MOST_USE_PCT * cover


def has_strayed(account: str, requirement: Decimal, cover: Decimal) -> bool:
    """Return whether an account of a member that a user plays is too far from its aim."""
    return account.startswith(PLAYED) and abs(100 * requirement - USE_PCT[account] * cover) > TOLERANCE_PCT * cover


def client_lodges(account: str, requirement: Decimal) -> Decimal:
    """Return what an FCM's client lodges against this requirement. The FCM's buffer meets the rest."""
    return requirement * CLIENT_LODGES_PCT[account.split("-")[2]] / 100


def _least_spare(account: str) -> Decimal:
    return LEAST_SPARE if account.startswith(PLAYED) else Decimal(0)
