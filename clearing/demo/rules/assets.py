"""The demo's securities and bank accounts. Every issuer and bank is invented, and no ISIN is of a real bond."""

import zlib

from stdnum import iban, isin

# The share of margin in percent, and the cap in millions of euros.
GROUPS = {"Core sovereigns": (100, 500), "Other sovereigns": (50, 200), "Agencies": (25, 100)}
# Its group, its currency, and its haircuts up to 1, 5, 10 and 30 years.
ISSUERS = {
    "Republic of Nordhaven": ("Core sovereigns", "EUR", "0.5 2 3.5 7"),
    "Kingdom of Albrith": ("Core sovereigns", "GBP", "0.5 2.25 4 8"),
    "Columbrian Union": ("Core sovereigns", "USD", "0.5 2 3.75 7.5"),
    "Republic of Meridava": ("Other sovereigns", "EUR", "2 5 8.5 15"),
    "Rhenmark Development Bank": ("Agencies", "EUR", "1.5 3.5 6 11"),
}
CENTRES = {"EUR": "EUTA", "GBP": "GBLO", "USD": "USNY"}
TERMS = {2: "2.25%", 7: "2.75%", 20: "3.5%"}
# The account, issuer, years and millions of each bond that is lodged. The house is about to stop taking the last.
BONDS = (
    ("ALP-CDS-H", "Republic of Nordhaven", 2, 20),
    ("ALP-CDS-H", "Rhenmark Development Bank", 7, 5),
    ("BRV-CDS-H", "Columbrian Union", 7, 15),
    ("DLM-CDS-H", "Republic of Meridava", 20, 6),
)


def bond(issuer: str, years: int) -> str:
    """Return the made-up ISIN of an issuer's bond of this length."""
    stem = f"XS00{list(ISSUERS).index(issuer) + 1}{years:02}0000"
    return stem + str(isin.calc_check_digit(stem))


def bank_account(name: str) -> str:
    """Return a well-formed IBAN for a name, at a bank that does not exist."""
    account = f"DEMO{zlib.crc32(name.encode()):014}"
    return f"GB{iban.calc_check_digits(f'GB00{account}')}{account}"
