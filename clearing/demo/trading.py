"""The demo's trades: a few standard products traded many times over, so that they compress well."""

import random
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from clearing.demo import cast, synthetic
from clearing.market import rules
from clearing.products import rolls
from portal import calendars
from portal.models import Account

Row = dict[str, Any]

INDICES = (*synthetic.CURVES, synthetic.EURIBOR)
# A member that has just joined has yet to lodge anything here, so it cannot trade.
UNFUNDED = "HVN-FX-H"
CREDITS = {
    "Europe Main Series 45": 1,
    "Europe Crossover Series 45": 5,
    "Vantrelle Energie SA": 1,
    "Korvath Stahl AG": 5,
}

DESKS = {"RATES": ("SWAPS", "TREASURY", "OPTIONS"), "CDS": ("CREDIT", "XVA"), "FX": ("EM",)}


class Market:
    def __init__(self, day: date) -> None:
        self.random = random.Random(7)
        self.count = 0
        start = rolls.roll(day, 3 - day.month % 3, rolls.THIRD_WEDNESDAY)
        close = synthetic.Weekdays(day - timedelta(days=7), day - calendars.ONE_DAY)
        self.products = {
            "RATES": list(_swaps(start, close)),
            "CDS": list(_credits(day)),
            "FX": list(_forwards(start, close)),
        }
        trading = Account.objects.filter(
            kind__in=[Account.Kind.HOUSE, Account.Kind.INDIVIDUAL, Account.Kind.FCM_CLIENT]
        ).exclude(code__in=[UNFUNDED, *cast.QUIET])
        self.accounts = {service: [each.code for each in trading.filter(service=service)] for service in self.products}

    def trades(self, number: int, day: date) -> Iterator[Row]:
        for service in self.random.choices(("RATES", "CDS", "FX"), (6, 3, 1), k=number):
            accounts = self.accounts[service]
            # The three members that the manual names trade the most.
            weights = [4 if code[:3] in ("ALP", "BRV", "CHR") and code.endswith("-H") else 1 for code in accounts]
            first = self.random.choices(accounts, weights)[0]
            others = [weight * (code[:3] != first[:3]) for code, weight in zip(accounts, weights, strict=True)]
            yield self.trade(first, self.random.choices(accounts, others)[0], day)

    def trade(self, account: str, counterparty_account: str, day: date, **changes: Any) -> Row:
        self.count += 1
        service = account.split("-")[1]
        choose = self.random.choice
        return (
            choose(self.products[service])
            | {
                "trade_id": f"TS-{day:%y%m%d}-{self.count:04}",
                "trade_date": day,
                "account": account,
                "counterparty_account": counterparty_account,
                "direction": choose(("pay", "receive") if service == "RATES" else ("buy", "sell")),
                "notional": choose((2, 5, 5, 10, 10, 15, 20, 25)) * 10**6,
                "desk": choose(DESKS[service]),
                "counterparty_desk": choose(DESKS[service]),
            }
            | changes
        )


def _swaps(start: date, close: synthetic.Weekdays) -> Iterator[Row]:
    for index in INDICES:
        for years in (2, 5, 10):
            par = Decimal(f"{close.points(rules.CURVE, index)[f'{years}Y'][-1]:.2f}")
            for step in ("0", "0.035"):
                yield {
                    "product": "IRS" if "EURIBOR" in index else "OIS",
                    "currency": index[:3],
                    "index": index,
                    "rate_pct": par + Decimal(step),
                    "effective_date": start,
                    "maturity_date": rolls.roll(start, 12 * years, str(start.day)),
                }


def _credits(day: date) -> Iterator[Row]:
    for reference, coupon in CREDITS.items():
        for years in (3, 5):
            maturity = date(day.year + years, 6, 20)
            yield {
                "product": "CDS",
                "currency": "EUR",
                "reference": reference,
                "rate_pct": coupon,
                "maturity_date": maturity,
            }


def _forwards(start: date, close: synthetic.Weekdays) -> Iterator[Row]:
    for pair in synthetic.FORWARDS:
        rate = f"{close.points(rules.FX, pair)['3M'][-1]:.2f}"
        for months in (3, 6):
            maturity = calendars.adjust(rolls.roll(start, months, rolls.THIRD_WEDNESDAY), "FOLLOWING", ("USNY",))
            fixing = calendars.add_business_days(maturity, -2, ("USNY",))
            terms = {"pair": pair, "forward_rate": Decimal(rate), "fixing_date": fixing, "maturity_date": maturity}
            yield {"product": "NDF", "currency": "USD"} | terms
