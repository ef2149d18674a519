"""Dollars that are lodged against sterling margin, in a live house that has no exchange rates yet."""

import pytest
import time_machine
from allauth.mfa.models import Authenticator

from portal.models import User
from tests import opening
from tests.house import Api, browser, instruct, moment, rows_in

DEPOSIT = {"type": "deposit", "account": "ALP-RATES-H", "asset": "USD", "amount": "1050000"}
WHY = "USD cannot be valued in GBP: the house has no EUR/USD exchange rate or EUR/GBP exchange rate yet."


@pytest.fixture(autouse=True)
def house(live_house):
    with time_machine.travel(moment("2024-11-26T10:00+01:00")):
        User.objects.create(username="admin", role="admin")
        Api("admin").upload("members", opening.MEMBERS)
        for user in User.objects.all():
            Authenticator.objects.create(user=user, type=Authenticator.Type.TOTP, data={})
        yield


def page(name, address, **query):
    return browser(name).get(address, query).content.decode()


def test_the_preview_gives_the_reason_and_no_value():
    effect = Api("alp.input").post("collateral/instructions/preview/", **DEPOSIT).json()
    (leg,) = effect["legs"]
    assert leg["market_value"] is None
    assert leg["value"] is None
    assert effect["excess"][0]["after"] is None
    assert leg["why_unvalued"].startswith(WHY)
    assert effect["warnings"] == [leg["why_unvalued"]]
    shown = page("alp.input", "/collateral/instructions/preview/", **DEPOSIT)
    assert WHY in shown
    assert ">0.00 " not in shown


def test_a_file_of_deposits_warns_by_row():
    (warning,) = Api("alp.input").upload("collateral", [DEPOSIT], dry_run=True)["warnings"]
    assert warning["row"] == 2
    assert warning["message"].startswith(WHY)


def test_the_instruction_and_treasurys_queue_give_the_reason():
    route = instruct("deposit", "ALP-RATES-H", "1050000", steps=2, asset="USD")
    assert WHY in page("alp.auth", f"/{route}")
    queue = page("treasury", "/collateral/queue/")
    assert WHY in queue
    assert ">0.00 " not in queue


def test_the_balance_has_no_value_until_the_rates_come():
    instruct("deposit", "ALP-RATES-H", "1050000", asset="USD")
    (balance,) = Api("alp.input").list("collateral/balances/")
    assert balance["amount"] == "1050000.00"
    assert balance["value"] is None
    assert WHY in page("alp.input", "/collateral/balances/")
    assert WHY in page("alp.input", "/margin/accounts/ALP-RATES-H/")
    assert rows_in(browser("alp.input").get("/collateral/balances/?export=csv"))[0]["value"] == ""

    Api("risk").upload("market", b"Date,USD,GBP\n2024-11-25,1.05,0.8\n")
    (balance,) = Api("alp.input").list("collateral/balances/")
    # A million euros are GBP 800,000, and the haircut for another currency is 5%.
    assert balance["value"] == "760000.00"
    assert balance["why_unvalued"] == ""


def test_cash_in_the_accounts_own_currency_needs_no_rate():
    effect = Api("alp.input").post("collateral/instructions/preview/", **DEPOSIT | {"asset": "GBP"}).json()
    assert effect["legs"][0]["value"] == "1050000.00"
    assert effect["warnings"] == []
