"""Making up trades between the demo's accounts."""

import random
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from clearing.demo.rules import cast, products, synthetic
from clearing.demo.rules.cast import DESKS, PLAYED, UNFUNDED
from clearing.demo.rules.products import Row
from clearing.products.rules import rolls
from portal import calendars
from portal.models import Account


class TradeMaker:
    """A seeded source of trades between the demo's accounts, as rows of a trades file."""

    def __init__(self, day: date) -> None:
        self.random = random.Random(7)
        self.count = 0
        start = rolls.roll(day, 3 - day.month % 3, rolls.THIRD_WEDNESDAY)
        close = synthetic.Weekdays(day - timedelta(days=7), day - calendars.ONE_DAY)
        self.products = {
            "RATES": list(products.standard_swaps(start, close)),
            "CDS": list(products.standard_credits(day)),
            "FX": list(products.standard_forwards(start, close)),
        }
        trading = Account.objects.filter(
            kind__in=[Account.Kind.HOUSE, Account.Kind.INDIVIDUAL, Account.Kind.FCM_CLIENT]
        ).exclude(code__in=[UNFUNDED, *cast.QUIET])
        self.accounts = {service: [each.code for each in trading.filter(service=service)] for service in self.products}
        self._by_code = Account.objects.select_related("member").in_bulk(field_name="code")

    def trades(self, number: int, day: date) -> Iterator[Row]:
        """Yield this many random trades, each between two different members."""
        for service in self.random.choices(("RATES", "CDS", "FX"), (6, 3, 1), k=number):
            accounts = [self._by_code[code] for code in self.accounts[service]]
            first = self.random.choices(accounts, [_weight(each) for each in accounts])[0]
            weights_of_others = [0 if each.member_id == first.member_id else _weight(each) for each in accounts]
            second = self.random.choices(accounts, weights_of_others)[0]
            yield self.trade(first.code, second.code, day)

    def trade(self, account: str, counterparty_account: str, day: date, **changes: Any) -> Row:
        """Return a trade in a random product of the account's service, with any of its fields changed."""
        self.count += 1
        service = self._by_code[account].service_id
        choose = self.random.choice
        terms = choose(self.products[service])
        # A single name trades in smaller sizes than an index.
        lot = 200_000 if terms.get("reference") in products.SINGLE_NAMES else 10**6
        return (
            terms
            | {
                "trade_id": f"TS-{day:%y%m%d}-{self.count:04}",
                "trade_date": day,
                "account": account,
                "counterparty_account": counterparty_account,
                "direction": choose(("pay", "receive") if service == "RATES" else ("buy", "sell")),
                "notional": choose((2, 5, 5, 10, 10, 15, 20, 25)) * lot,
                "desk": choose(DESKS[service]),
                "counterparty_desk": choose(DESKS[service]),
            }
            | changes
        )


def _weight(account: Account) -> int:
    """Return how often an account trades. The house accounts of the members that the manual names trade the most."""
    return 4 if account.member.code in PLAYED and account.kind == Account.Kind.HOUSE else 1
