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
    reference: str = ""

    @property
    def service(self) -> str:
        return self.buyer.split("-")[1]


# In swaps and NDFs each account keeps to one side, so that its risks add up.
# A CDS account's margin is mostly the short charge on the name that it has sold.
POSITIONS = (
    Position("ALP-RATES-H", "BRV-RATES-H", 2200, 8),
    Position("ALP-RATES-H", "DLM-RATES-H", 1300, 5),
    Position("ALP-RATES-H", "CHR-RATES-C1", 1000, 4),
    Position("GLD-RATES-H", "ALP-RATES-C1", 3200, 8),
    Position("CHR-RATES-H", "ALP-RATES-C1", 1700, 5),
    Position("BRV-RATES-C1", "CHR-RATES-C1", 1500, 4),
    Position("CHR-RATES-C2", "BRV-RATES-H", 1100, 4),
    Position("GLD-RATES-H", "ESK-RATES-H", 1200, 3),
    Position("FNW-RATES-H", "DLM-RATES-H", 1200, 3),
    Position("FNW-RATES-H", "HVN-RATES-H", 900, 3),
    Position("DLM-RATES-C1", "FNW-RATES-C1", 1400, 4),
    Position("BRV-CDS-H", "ALP-CDS-H", 120, 6, "Vantrelle Energie SA"),
    Position("ALP-CDS-H", "BRV-CDS-H", 90, 5, "Korvath Stahl AG"),
    Position("GLD-CDS-H", "ALP-CDS-C1", 40, 3, "Vantrelle Energie SA"),
    Position("DLM-CDS-H", "CHR-CDS-H", 80, 4, "Korvath Stahl AG"),
    Position("GLD-CDS-H", "CHR-CDS-C1", 75, 4, "Vantrelle Energie SA"),
    Position("DLM-CDS-H", "CHR-CDS-C2", 30, 3, "Korvath Stahl AG"),
    Position("ESK-CDS-H", "DLM-CDS-H", 110, 4, "Vantrelle Energie SA"),
    Position("DLM-CDS-H", "ESK-CDS-H", 70, 3, "Korvath Stahl AG"),
    Position("ESK-CDS-H", "GLD-CDS-H", 900, 5, "Europe Main Series 45"),
    Position("ALP-FX-H", "BRV-FX-H", 1700, 12),
    Position("CHR-FX-C1", "DLM-FX-H", 1900, 10),
    Position("CHR-FX-H", "FNW-FX-H", 1300, 8),
    Position("CHR-FX-C2", "BRV-FX-H", 700, 6),
)

# The percentage of its cover that each account aims to use. ESK's rise when it is downgraded.
USE_PCT = {
    "ALP-RATES-H": 54,
    "ALP-RATES-C1": 74,
    "ALP-CDS-H": 45,
    "ALP-CDS-C1": 27,
    "ALP-FX-H": 36,
    "BRV-RATES-H": 47,
    "BRV-RATES-C1": 38,
    "BRV-CDS-H": 33,
    "BRV-FX-H": 52,
    "CHR-RATES-H": 30,
    "CHR-RATES-B": 28,
    "CHR-CDS-H": 35,
    "CHR-CDS-B": 28,
    "CHR-FX-H": 31,
    "CHR-FX-B": 32,
    "DLM-RATES-H": 50,
    "DLM-RATES-C1": 57,
    "DLM-CDS-H": 66,
    "DLM-FX-H": 79,
    "ESK-RATES-H": 48,
    "ESK-CDS-H": 60,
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
LEAST_USE_PCT = 22
MOST_USE_PCT = 88


def cover_wanted(account: str, requirement: Decimal) -> Decimal:
    """Return the cover that an account aims to hold against this margin requirement."""
    if account not in USE_PCT:
        return requirement + SPARE
    return max(requirement * 100 / USE_PCT[account], requirement + _least_spare(account))


def is_content(account: str, requirement: Decimal, cover: Decimal, tolerance_pct: int) -> bool:
    """Return whether an account's use of its cover is in bounds, and within this many points of its aim."""
    aim_pct = USE_PCT[account]
    least_pct = max(aim_pct - tolerance_pct, LEAST_USE_PCT)
    most_pct = min(aim_pct + tolerance_pct, MOST_USE_PCT)
    is_in_bounds = least_pct * cover <= 100 * requirement <= most_pct * cover
    return is_in_bounds and cover - requirement >= _least_spare(account)


def client_lodges(account: str, requirement: Decimal) -> Decimal:
    """Return what an FCM's client lodges against this requirement. The FCM's buffer meets the rest."""
    return requirement * CLIENT_LODGES_PCT[account.split("-")[2]] / 100


def _least_spare(account: str) -> Decimal:
    return LEAST_SPARE if account.startswith(PLAYED) else Decimal(0)
