"""The demo's invented members, and the part that each plays."""

from dataclasses import dataclass

from stdnum.iso7064 import mod_97_10

ALL = ("RATES", "CDS", "FX")


@dataclass(frozen=True)
class Firm:
    """One of the demo's members."""

    code: str
    name: str
    services: tuple[str, ...]
    is_fcm: bool = False


FIRMS = (
    Firm("ALP", "Alpenmoor Bank", ALL),
    Firm("BRV", "Bravenholt Securities", ALL),
    Firm("CHR", "Charrowgate Futures", ALL, is_fcm=True),
    Firm("DLM", "Delmarrow Bank", ALL),
    Firm("ESK", "Eskervale Capital Markets", ("RATES", "CDS")),
    Firm("FNW", "Fennowick Clearing", ("RATES", "FX"), is_fcm=True),
    Firm("GLD", "Galdrimont Banque", ("RATES", "CDS")),
    Firm("HVN", "Havnerstad Bank", ("RATES", "FX")),
)
# Every other client is on automatic take-up.
MANUAL = ("Hollinbrook Savings", "Yarrowfen Trust")
# These take no part in the made-up trading.
QUIET = ("DLM-RATES-C2", "DLM-RATES-C3", "FNW-RATES-C2", "GLD-RATES-C1")
# The manual's three members leave their quotes to whoever plays them.
PLAYED = ("ALP", "BRV", "CHR")
# A member that has just joined has yet to lodge anything here, so it cannot trade.
UNFUNDED = "HVN-FX-H"
# It is downgraded on the eve of the first start, which takes it close to the limit of its cover.
DOWNGRADED = "ESK"
DESKS = {"RATES": ("SWAPS", "TREASURY", "OPTIONS"), "CDS": ("CREDIT", "XVA"), "FX": ("EM",)}


def lei(name: str) -> str:
    """Return a well-formed LEI for a name, under a prefix that no issuer has."""
    stem = ("DEMO00" + "".join(filter(str.isalpha, name.upper()))[-12:]).ljust(18, "0")
    return stem + str(mod_97_10.calc_check_digits(stem))
