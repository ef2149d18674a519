"""Swaps that blend, and what they come to."""

from decimal import Decimal

from tests.house import SWAP, advance, live, set_clock

ACCOUNT = "ALP-RATES-H"
# Maturity year, direction, millions and rate: a mean within the limits, one beyond them, and two that cannot lose one.
CASES = [(2032, "pay", 60, 2), (2032, "pay", 30, 4), (2032, "receive", 10, 3)]
CASES += [
    (2033, "pay", 50, 4),
    (2033, "receive", 30, 2),
    (2033, "receive", 10, 3),
    (2036, "pay", 10, 3),
    (2036, "receive", 10, 2),
]
TRADES = [
    SWAP | {"maturity_date": f"{year}-03-17", "direction": way, "notional": size * 10**6, "rate_pct": rate}
    for year, way, size, rate in CASES
]
BLENDED = [
    ("2032", "pay", 80, Decimal("2.625")),
    ("2033", "pay", 45, 4),
    ("2033", "receive", 35, 2),
    ("2036", "pay", 10, 3),
    ("2036", "receive", 10, 2),
]


def shape(rows):
    return sorted(
        (each["maturity_date"][:4], each["direction"], Decimal(each["notional"]) / 10**6, Decimal(each["rate_pct"]))
        for each in rows
    )


def order():
    return [
        {"group": each["maturity_date"], "contract_id": each["contract_id"], "method": "blend"}
        for each in live(ACCOUNT)
    ]


def wednesday_night(day="2026-12-23"):
    set_clock(f"{day}T23:00+01:00")
    advance(f"{day}T23:59+00:00")
