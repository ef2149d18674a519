"""An account's cash for a day."""

from decimal import Decimal

from tests.house import Api


def cash(account, day):
    (row,) = Api("risk").list("margin/cash/", account=account, date=day)
    return {
        name: Decimal(row[name])
        for name in ("value", "variation_margin", "price_alignment", "coupons", "upfronts", "total")
    }
