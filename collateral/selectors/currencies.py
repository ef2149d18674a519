"""Which currency a shortfall is called in. It is the account's own, unless that is shut."""

from dataclasses import dataclass
from datetime import date
from decimal import ROUND_UP, Decimal

from collateral.models import Asset
from collateral.rules import deadlines
from collateral.selectors.prices import Prices
from portal import money


@dataclass(frozen=True)
class Cash:
    """An amount of one currency."""

    asset: Asset
    amount: Decimal


def to_meet(shortfall: Decimal, currency: str, day: date, *, preferred: str = "") -> Cash:
    """Return the cash that meets a shortfall in `currency` and can be paid on this day.

    An amount in another currency is enough after its haircut. If no currency that the house takes is open, it is
    the shortfall as it stands, whose deadline then waits for its currency.
    """
    own = Asset.cash_in(currency)
    if deadlines.settles_on(day, own.centre) and preferred in ("", currency):
        return Cash(own, shortfall)
    prices = Prices([], day)
    is_open = [each for each in prices.assets.values() if each.is_eligible and deadlines.settles_on(day, each.centre)]
    # The house needs a bank account to be paid into. After that, the euro is open whenever the house is.
    is_open.sort(key=lambda each: (each.code != preferred, each.code != currency, not each.iban, each.code))
    for asset in is_open:
        if unit := prices.lot(asset.code, Decimal(1), currency).unit:
            return Cash(asset, (shortfall / unit).quantize(money.minor_unit(asset.code), ROUND_UP))
    return Cash(own, shortfall)


def in_currency_of_call(worth: Decimal, currency: str, called_in: str, day: date) -> Decimal:
    """Return how much of a call's currency counts for as much as `worth` does in the account's."""
    if called_in == currency:
        return worth
    unit = Prices([], day).lot(called_in, Decimal(1), currency).unit
    return money.rounded(worth / unit, called_in) if unit else Decimal(0)
