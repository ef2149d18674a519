"""A swap, the cover that it needs, and a member that is short."""

from decimal import Decimal

from clearing.margin.models import Standing
from portal.models import Member
from tests.house import SWAP, Api, advance, clear, fund, margin

# Close to the made-up market's rate, so that little of its requirement is contingency.
PAY = SWAP | {"rate_pct": "4"}


def needs(account, *trades):
    answer = Api("risk").post(
        "margin/what-if/",
        account=account,
        trades=[each | {"account": "", "counterparty_account": ""} for each in trades],
    )
    return Decimal(answer.json()["results"][0]["after"]["requirement"])


def send(*trades, sender="source", first=1):
    return Api(sender).upload("trades", [{"trade_id": f"X{n}"} | each for n, each in enumerate(trades, first)])


def rerun():
    assert Api("risk").post("margin/run/").status_code == 202
    advance("2026-12-21T10:01+01:00")


def short_of_margin():
    fund({"ALP-RATES-H": needs("ALP-RATES-H", PAY), "BRV-RATES-H": 10**9})
    clear(PAY)
    Standing.objects.create(member=Member.objects.get(code="ALP"), credit_multiplier=Decimal("1.4"))
    rerun()
    assert margin("ALP-RATES-H")["status"] == "short"
