"""A strict view of an XML element."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from unicodedata import normalize
from xml.etree.ElementTree import Element

from portal import money, words
from portal.reading import dates
from portal.reading.cells import tidy
from portal.reading.columns import currency_code
from portal.reading.results import Unreadable

# What to call the elements that are refused most often.
NAMES = {
    "step": "An amortising or stepped schedule",
    "notionalStepParameters": "An amortising notional",
    "fra": "A FRA (forward rate agreement)",
    "swaption": "An option on a swap",
    "capFloor": "A cap or floor option",
    "fxOption": "An FX option",
    "fxSwap": "An FX swap",
    "creditDefaultSwapOption": "An option on a CDS",
    "capRateSchedule": "A cap, which is an option,",
    "floorRateSchedule": "A floor, which is an option,",
    "cancelableProvision": "An option to cancel",
    "extendibleProvision": "An option to extend",
    "earlyTerminationProvision": "An option to terminate early",
    "fxLinkedNotionalSchedule": "An FX-linked notional",
    "inflationRateCalculation": "An inflation leg",
    "knownAmountSchedule": "A leg of known amounts",
    "averagingMethod": "An averaged rate",
    "rateCutOffDaysOffset": "A rate cut-off",
    "calculationParameters": "A lookback, lockout or observation shift",
    "tranche": "A tranche",
    "basketReferenceInformation": "A basket",
}
# These describe a product, and change none of its cash flows.
LABELS = ("productType", "productId", "primaryAssetClass", "secondaryAssetClass", "assetClass")


def unsupported(what: str, tag: str = "") -> Unreadable:
    """Return the error that refuses a feature, naming its element."""
    element = f" ({tag})" if tag else ""
    return Unreadable(f"{what}{element} is not supported.")


@dataclass(frozen=True)
class Node:
    """An element, with its message's elements by id. Whatever is missing or malformed raises `Unreadable`."""

    element: Element
    ids: Mapping[str, Element]

    @property
    def tag(self) -> str:
        return self.element.tag

    def __iter__(self) -> Iterator["Node"]:
        return (Node(child, self.ids) for child in self.element)

    def all(self, path: str) -> list["Node"]:
        return [Node(found, self.ids) for found in self.element.findall(path)]

    def get(self, path: str) -> "Node | None":
        """Return the element at this path, or None. More than one is refused."""
        found = self.all(path)
        if len(found) > 1:
            raise unsupported(f"More than one {path} in {self.tag}")
        return found[0] if found else None

    def one(self, path: str) -> "Node":
        """Return the element at this path, which must be there."""
        found = self.get(path)
        if found is None:
            raise Unreadable(f"{self.tag} lacks its {path}.")
        return found

    def only(self, *tags: str) -> "Node":
        """Refuse any child but these, and return this node."""
        for child in self:
            if child.tag not in tags:
                raise unsupported(NAMES.get(child.tag, f"This part of {self.tag}"), child.tag)
        return self

    def text(self, path: str = ".", default: str | None = None) -> str:
        """Return the tidied text at this path. With no default, it must be there."""
        found = self.one(path) if default is None else self.get(path)
        text = " ".join(normalize("NFC", tidy(found.element.text or "")).split()) if found else ""
        if not text and default is None:
            raise Unreadable(f"{self.tag} has an empty {path}.")
        if len(text) > 100 or not text.isprintable():
            raise Unreadable(
                f"{words.quoted(text)} in {self.tag} is longer than 100 characters, or has a control character."
            )
        return text or default or ""

    def number(self, path: str, largest: Decimal = money.LARGEST) -> Decimal:
        text = self.text(path)
        if not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?", text):
            raise Unreadable(f"{words.quoted(text)} in {self.tag}/{path} is not a number.")
        if abs(Decimal(text)) >= largest:
            raise Unreadable(f"{text} in {self.tag}/{path} is out of range: it must be under {largest:,}.")
        return Decimal(text)

    def percent(self, path: str) -> Decimal:
        """Return a rate in percent. FpML writes rates as fractions."""
        return round(self.number(path, Decimal("0.99")) * 100, 16)

    def day(self, path: str) -> date:
        text = self.text(path)
        try:
            # XML Schema lets a date carry a time zone, which does not change the date.
            return dates.in_range(date.fromisoformat(re.sub(r"(Z|[-+]\d\d:\d\d)$", "", text)))
        except ValueError:
            raise Unreadable(f"{words.quoted(text)} in {self.tag}/{path} is not a date, such as 2027-03-17.") from None

    def period(self, path: str = ".") -> str:
        """Return a period as its multiplier and unit, such as `3M`."""
        node = self.one(path)
        return node.text("periodMultiplier") + node.text("period")

    def amount(self, path: str) -> tuple[str, Decimal]:
        """Return the currency and the amount at this path."""
        node = self.one(path)
        return currency_code(node.text("currency")), node.number("amount")

    def href(self, path: str) -> str:
        return self.one(path).element.get("href", "")

    def target(self, path: str) -> "Node":
        """Return the element that the `href` at this path points at."""
        href = self.href(path)
        if href not in self.ids:
            raise Unreadable(f"{path} points at {words.quoted(href)}, which is not in the message.")
        return Node(self.ids[href], self.ids)

    def party(self, role: str) -> str:
        """Return the name of the payer, receiver, buyer or seller, with its account if it has one."""
        party = self.target(f"{role}PartyReference")
        if party.tag == "tradeSide":
            party = party.target("orderer/party" if party.get("orderer") else "creditor/party")
        stated = [each.text(default="") for each in party.all("partyId")]
        names = [name for name in stated if name not in ("", "NOT FOUND")]
        name = names[0] if names else party.text("partyName", party.element.get("id", "")[:100])
        reference = f"{role}AccountReference"
        accounts = self.target(reference).all("accountId") if self.get(reference) else []
        return f"{name}/{accounts[0].text()}"[:200] if accounts else name
