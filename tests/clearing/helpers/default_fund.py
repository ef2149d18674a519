"""Sizing the default fund, and paying into it."""

from decimal import Decimal

from tests.house import Api, do


def contributions(name="risk"):
    rows = Api(name).list("defaults/contributions/", service="RATES")
    return {each["account"][:3]: (Decimal(each["paid"]), Decimal(each["due"])) for each in rows}


def size_and_pay(service="RATES"):
    made = do("defaults/sizings/", "risk", service=service)
    if due := [each["id"] for each in Api("treasury").list("collateral/calls/", purpose="fund", status="due")]:
        for call in due:
            do(f"collateral/calls/{call}/confirm/", "treasury")
    return made
