"""Small pieces of English that messages share."""

from collections.abc import Iterable
from datetime import date, datetime
from zoneinfo import ZoneInfo


def count(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, such as `1 trade` or `1,200 trades`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], conjunction: str = "or", most: int = 12) -> str:
    """Return the items as a list in a sentence, cut short after `most` of them."""
    words = list(items)
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def lowered(title: str) -> str:
    """Return a title as it goes in the middle of a sentence. Initials, such as CDS, stay."""
    return " ".join(word if word.isupper() and len(word) > 1 else word.lower() for word in title.split())


def quoted(text: object, longest: int = 60) -> str:
    """Return somebody's input in quotation marks, cut short and made safe to print and to store."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[: longest + 1])
    return f"'{shown[:longest]}...'" if len(shown) > longest else f"'{shown}'"


def day(value: date) -> str:
    """Return a date such as `Mon 28 Dec 2026`."""
    return f"{value:%a} {value.day} {value:%b %Y}"


def moment(value: datetime, zone: str = "Europe/Paris") -> str:
    """Return a moment such as `Mon 28 Dec 2026 08:55 CET`."""
    local = value.astimezone(ZoneInfo(zone))
    return f"{day(local)} {local:%H:%M %Z}"
