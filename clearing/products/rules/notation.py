"""How conventions are written, in files and in FpML, and the one spelling that each is kept in."""

import re
from collections.abc import Callable
from decimal import Decimal

from clearing.products.rules import rolls
from clearing.products.rules.terms import VERSUS
from portal import calendars, money, words
from portal.reading.columns import Text, one_of, squeezed
from portal.reading.results import Unreadable

_FREQUENCY_WORDS = {
    **dict.fromkeys(("annual", "annually", "yearly", "a"), "1Y"),
    **dict.fromkeys(("semiannual", "semiannually", "semi", "s"), "6M"),
    **dict.fromkeys(("quarterly", "q"), "3M"),
    **dict.fromkeys(("monthly", "m"), "1M"),
    **dict.fromkeys(("1t", "t", "term", "atmaturity"), rolls.AT_MATURITY),
}
_CENTRE_WORDS = {"TARGET": "EUTA", "TARGET2": "EUTA", "LONDON": "GBLO", "NEWYORK": "USNY", "TOKYO": "JPTO"}
LONGEST_LAG = 10

day_count = one_of(
    **{
        "ACT/360": "actual/360,a/360",
        "ACT/365.FIXED": "act/365,act/365f,actual/365,actual/365 fixed,a/365,a/365f",
        "ACT/ACT.ISDA": "act/act,actual/actual,actual/actual isda",
        "30/360": "bond basis,360/360",
        "30E/360": "eurobond basis",
        "30E/360.ISDA": "",
    }
).clean
convention = one_of(
    MODFOLLOWING="modified following,mf",
    FOLLOWING="f",
    PRECEDING="p",
    MODPRECEDING="modified preceding",
    NONE="unadjusted",
).clean


def frequency(text: str) -> str:
    """Return a payment frequency as `1M` to `11M`, `1Y`, or `1T` for a single period."""
    if word := _FREQUENCY_WORDS.get(squeezed(text)):
        return word
    found = re.fullmatch(r"([1-9][0-9]?) ?(m|y|months?|years?)", text.lower())
    months = rolls.months_in(found[1] + found[2][0].upper()) if found else 0
    if not 0 < months <= 12:
        raise Unreadable(
            f"{words.quoted(text)} is not a period that we support: 1M to 12M, 1Y, or 1T for a single one."
        )
    return "1Y" if months == 12 else f"{months}M"


def tenor(text: str) -> str:
    """Return an index's tenor, such as `3M`. An overnight one is empty, which is how an OIS has it."""
    if squeezed(text) in ("1d", "on", "overnight"):
        return ""
    found = re.fullmatch(r"([1-9][0-9]?) ?([wmy])", text.lower())
    if not found:
        raise Unreadable(f"{words.quoted(text)} is not a tenor, such as 3M.")
    return "1Y" if found[0].replace(" ", "") == "12m" else found[1] + found[2].upper()


def centres(text: str) -> str:
    """Return business centres as their sorted FpML codes, such as `GBLO+USNY`."""
    codes = [_CENTRE_WORDS.get(code, code) for code in re.findall(r"\w+", text.upper().replace("NEW YORK", "NEWYORK"))]
    if unknown := [code for code in codes or [text] if code not in calendars.CENTRES]:
        known = words.listed(calendars.CENTRES, "and", most=50)
        raise Unreadable(f"The calendar {words.quoted(unknown[0])} is unknown. We have {known}.")
    return "+".join(sorted(set(codes)))


def roll_day(text: str) -> str:
    """Return a roll day as 1 to 30, `EOM`, `IMM` or `NONE`."""
    day = text.upper().lstrip("0")
    if day not in (rolls.END_OF_MONTH, rolls.THIRD_WEDNESDAY, "NONE", *map(str, range(1, 32))):
        raise Unreadable(f"{words.quoted(text)} is not a roll day that we support: 1 to 31, EOM or IMM.")
    return rolls.END_OF_MONTH if day == "31" else day


def lag(text: str) -> str:
    """Return a lag as a plain number of business days."""
    found = re.fullmatch(r"([0-9]{1,2})(?:[.,]0+)? ?(?:b?d)?", text.lower())
    if not found or int(found[1]) > LONGEST_LAG:
        raise Unreadable(f"{words.quoted(text)} is not a lag of 0 to {LONGEST_LAG} business days.")
    return str(int(found[1]))


def fixing_lag(text: str) -> str:
    """Return a fixing's lag in business days. A fixing always comes before its period, so -2 and 2 are the same."""
    return lag(text.removeprefix("-"))


def stub_rate(text: str) -> str:
    """Return a stub's rate as a percentage, a tenor, or two tenors with the shorter first."""
    if found := re.fullmatch(r"(-?[0-9]{1,2}(?:\.[0-9]{1,16})?) ?%", text):
        return f"{money.plain(Decimal(found[1]))}%"
    tenors = [tenor(part.strip()) or "1D" for part in text.split("+", 1)]
    days = {"D": 1, "W": 7, "M": 30, "Y": 360}
    return "+".join(sorted(set(tenors), key=lambda each: int(each[:-1]) * days[each[-1]]))


def pair(text: str) -> str:
    """Return a currency pair in the form `USD/INR`."""
    found = re.fullmatch(r"([A-Z]{3}) ?[-/._]? ?([A-Z]{3})", text.upper())
    if not found or found[1] == found[2]:
        raise Unreadable(f"{words.quoted(text)} is not a currency pair, such as USD/INR.")
    return f"{found[1]}/{found[2]}"


def for_each_leg(clean: Callable[[str], object]) -> Text:
    """Return the type of a column that holds one value for both legs, or `fixed vs floating`."""
    return Text(
        clean=lambda text: VERSUS.join(str(clean(part)) for part in re.split(r"(?i)\s+vs\.?\s+", text, maxsplit=1))
    )
