"""The files that open a live house for dollar swaps, in their publishers' layouts. Every figure is made up."""

import random
from datetime import timedelta

import QuantLib as ql

from clearing.demo.rules.cast import lei
from tests.house import table

STAFF = [{"member": "", "username": role, "role": role} for role in ("risk", "treasury", "operations", "source")]


def member_rows(code, service="RATES"):
    common = {"member": code}
    return [
        common | {"name": f"{code} Bank", "lei": lei(code), "account": f"{code}-{service}-H"},
        common | {"username": f"{code.lower()}.input", "role": "inputter", "email": f"input@{code.lower()}.example"},
        common | {"username": f"{code.lower()}.auth", "role": "authoriser", "email": f"auth@{code.lower()}.example"},
    ]


MEMBERS = table([*member_rows("ALP"), *member_rows("BRV"), *STAFF])


def _open_days(calendar, last, count):
    days = (last - timedelta(days=back) for back in range(2 * count))
    return [day for day in days if calendar.isBusinessDay(ql.Date.from_date(day))][:count]


def _wander(days, level, step):
    draw = random.Random(1)
    for day in days:
        level += draw.uniform(-step, step)
        yield day, level


def treasury_yields(last, count=300):
    days = _open_days(ql.UnitedStates(ql.UnitedStates.SOFR), last, count)
    lines = [
        f"{day:%m/%d/%Y},{level + 0.3:.2f},{level + 0.1:.2f},{level:.2f},{level + 0.1:.2f},{level + 0.3:.2f}"
        for day, level in _wander(days, 4.2, 0.05)
    ]
    return "\n".join(['Date,"1 Mo","1 Yr","5 Yr","10 Yr","30 Yr"', *lines]).encode()


def euro_rates(last, count=300):
    days = _open_days(ql.TARGET(), last, count)
    lines = [f"{day},{level:.4f},0.8350,{88 * level:.4f}," for day, level in _wander(days, 1.05, 0.003)]
    return "\n".join(["Date,USD,GBP,INR,", *lines]).encode()


def sofr(last, count=300):
    days = _open_days(ql.UnitedStates(ql.UnitedStates.SOFR), last, count)
    return "\n".join(["Effective Date,Rate Type,Rate (%)", *(f"{day:%m/%d/%Y},SOFR,4.57" for day in days)]).encode()
