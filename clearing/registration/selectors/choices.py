"""What the form for one trade offers."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from clearing.products.models import EligibleProduct, Reference
from clearing.products.rules import indices
from portal.models import Account, User

SERVICES = {"IRS": "RATES", "OIS": "RATES", "CDS": "CDS", "NDF": "FX"}
DIRECTIONS = {
    "RATES": [("pay", "Pay fixed"), ("receive", "Receive fixed")],
    "CDS": [("buy", "Buy protection"), ("sell", "Sell protection")],
    "FX": [("buy", "Buy the notional's currency"), ("sell", "Sell the notional's currency")],
}


@dataclass(frozen=True)
class Offered:
    """The choices for each column that has some, and what is suggested for the other side."""

    by_column: dict[str, list[tuple[str, str]]]
    counterparties: list[str]
    house_accounts: dict[str, str]  # By the member's code.
    index_currencies: dict[str, str]


def for_trade(product: str, user: User, today: date) -> Offered:
    """Return the accounts that the user may trade this product in, and what the house clears today."""
    service = SERVICES[product]
    accounts = Account.objects.filter(service=service, is_open=True, member__is_active=True).order_by("code")
    trading = [account for account in accounts.select_related("member") if account.holds_contracts]
    own = [account.code for account in trading if user.member_id in (None, account.member_id)]
    houses = {account.member.code: account.code for account in trading if account.kind == Account.Kind.HOUSE}
    # A member is offered the others by their codes, and learns nothing of their accounts.
    others = [*(member for member, code in houses.items() if code not in own), *own]
    cleared = list(EligibleProduct.objects.filter(service=service).values_list("code", flat=True))
    by_column = {"account": _pairs(own), "direction": DIRECTIONS[service]}
    if product == "CDS":
        by_column["currency"] = _pairs(cleared)
        by_column["reference"] = _pairs(
            each.name for each in Reference.objects.all() if not each.listed.why_closed(today)
        )
    elif product == "NDF":
        by_column["pair"] = _pairs(cleared)
        by_column["currency"] = _pairs(sorted({currency for pair in cleared for currency in pair.split("/")}))
    else:
        of_product = [index for index in indices.KNOWN if index.is_overnight == (product == "OIS")]
        by_column["index"] = _pairs(index.name for index in of_product if index.name in cleared)
    return Offered(by_column, others, houses, {index.name: index.currency for index in indices.KNOWN})


def _pairs(values: Iterable[str]) -> list[tuple[str, str]]:
    return [(value, value) for value in values]
