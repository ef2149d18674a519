"""What Calls, Balances, Statement and Interest lead with."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import transaction

from collateral.models import Accrual, Asset, Call
from collateral.services import announcements, cash_calls, payment_failures
from portal import clock
from portal.models import Account, Member, Notice
from tests.collateral.books import CORE, HOUSE, at_par
from tests.collateral.pages import read
from tests.house import Api, browser, fund, instruct

pytestmark = pytest.mark.django_db


@transaction.atomic
def call_cash(amounts):
    """Call euros from these accounts at 10:00, so by 11:00. A negative amount is paid to the account."""
    now = clock.now()
    by_account = {Account.objects.get(code=code): Decimal(amount) for code, amount in amounts.items()}
    with announcements.gathered(now):
        cash_calls.call_cash(by_account, Asset.objects.get(code="EUR"), now.date(), now)
    return Call.objects.get(account__code=HOUSE)


def test_calls_lead_with_what_to_pay_and_how():
    call = call_cash({HOUSE: "1204.55", "ALP-FX-H": 100, "ALP-CDS-C1": -70, "BRV-CDS-H": 9})
    iban = Asset.objects.get(code="EUR").iban
    shown = read("alp.view", "/collateral/calls/")
    assert "Pay EUR 1,304.55 by Mon 21 Dec 2026 11:00 CET." in shown
    assert f"1,204.55 EUR Mon 21 Dec, 11:00 CET 60 min {iban} BIC DEMOGB2L NOVC{call.pk}" in shown
    assert "Receive 70.00 EUR" in shown
    assert "You have nothing to pay." in read("chr.input", "/collateral/calls/")
    assert "Members pay EUR 1,313.55. Members receive EUR 70.00." in read("treasury", "/collateral/calls/")


def test_todays_button_lands_on_the_payment():
    call = call_cash({HOUSE: "1204.55"})
    (need,) = [each for each in Api("alp.input").list("needs/") if each["action"] == "Pay"]
    address, _, anchor = need["link"].partition("#")
    assert f'<tr id="{anchor}">'.encode() in browser("alp.input").get(address).content
    assert f"Reference to quote NOVC{call.pk}" in read("alp.view", f"/collateral/calls/{call.pk}/")
    assert browser("brv.input").get(f"/collateral/calls/{call.pk}/").status_code == 404


def test_a_notice_of_many_calls_has_a_first_line_that_stands_alone():
    call_cash({HOUSE: 1200, "ALP-FX-H": 100, "ALP-CDS-C1": -70})
    notice = Notice.objects.get(user__username="alp.input")
    first, *rest = notice.text.splitlines()
    assert first == "Morning Call, 3 payments. Pay EUR 1,300.00, by Mon 21 Dec 2026 11:00 CET. Receive EUR 70.00."
    assert len(rest) == 3
    assert notice.severity == "action"


def test_a_payment_failure_is_urgent():
    Member.objects.filter(code="ALP").update(bank_pays=False)
    call_cash({HOUSE: 1200})
    payment_failures.pass_deadline(clock.now() + timedelta(minutes=61))
    told = Notice.objects.filter(severity="urgent").values_list("user__username", flat=True)
    assert {"alp.input", "treasury", "risk", "operations"} <= set(told)
    assert "Payment failure: pay EUR 1,200.00 now." in read("alp.input", "/collateral/calls/")


def test_balances_are_totalled_in_euros():
    at_par()
    fund({HOUSE: 1000, "ALP-RATES-H": 400, "BRV-CDS-H": 7})
    instruct("deposit", HOUSE, "100", asset=CORE)
    instruct("deposit", "ALP-FX-H", "50", steps=1, asset="USD")
    instruct("withdrawal", "ALP-RATES-H", "80", steps=1, asset="GBP")
    held = browser("alp.view").get("/collateral/balances/").context["held"]
    # A pound is 1.25 euros and a dollar 0.8, and the bond's haircut is 2%.
    assert (held.settled, held.pending, held.reserved) == (1000 + 500 + 100, 40, 100)
    assert held.after_haircuts == 1000 + 400 + 98


def test_a_statement_sums_each_asset():
    fund({HOUSE: 1000})
    instruct("deposit", HOUSE, "300")
    instruct("withdrawal", HOUSE, "50")
    assert "EUR 1,000.00 300.00 50.00 1,250.00" in read("alp.view", "/collateral/statement/")


def test_a_months_interest_is_rounded_for_each_account():
    days = {date(2026, 11, 29): "1.002", date(2026, 11, 30): "1.002", date(2026, 12, 1): "2.5"}
    Accrual.objects.bulk_create(
        Accrual(account=account, asset_id="EUR", day=day, balance=1, rate_pct=1, amount=amount)
        for account in Account.objects.filter(code__in=[HOUSE, "ALP-FX-H", "BRV-CDS-H"])
        for day, amount in days.items()
    )
    Asset.objects.filter(code="EUR").update(accrued_to=date(2026, 12, 1))
    months = Api("alp.view").list("collateral/interest-months/")
    # Each account's 2.004 rounds to 2.00, where their sum would round to 4.01.
    assert [(each["month"], each["amount"], each["is_posted"]) for each in months] == [
        ("2026-12-01", "5.00", False),
        ("2026-11-01", "4.00", True),
    ]
    assert "November 2026, EUR 29 to 30 Nov Posted Receive 4.00 EUR" in read(
        "alp.view", "/collateral/balances/interest/"
    )
