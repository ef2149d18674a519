"""An instruction that would be refused is not offered, and each call has a history of its own."""

from datetime import timedelta
from decimal import Decimal

import pytest

from collateral.models import Call
from collateral.services import payment_failures
from portal import clock
from portal.models import Account, Member, Notice
from tests.collateral.books import CORE, HOUSE, at_par, enter, require
from tests.collateral.pages import read
from tests.house import Api, browser, fund

pytestmark = pytest.mark.django_db


@pytest.fixture
def two_calls():
    fund({HOUSE: 1})
    now = clock.now()
    shared = {"purpose": Call.Purpose.AHEAD, "round": Call.Round.SPECIAL, "asset_id": "EUR", "day": now.date()}
    shared |= {"account": Account.objects.get(code=HOUSE), "issued_at": now, "due_at": now}
    return [Call.objects.create(amount=Decimal(amount), **shared) for amount in (100, 200)]


@pytest.mark.parametrize(("amount", "is_refused"), [(600, False), (601, True), (1001, True)])
def test_the_preview_takes_the_button_away_from_what_would_be_refused(amount, is_refused):
    fund({HOUSE: 1000})
    require({HOUSE: 400})
    asked = {"type": "withdrawal", "account": HOUSE, "asset": "EUR", "amount": amount}
    preview = browser("alp.input").get("/collateral/instructions/preview/", asked)
    assert (b"would-be-refused" in preview.content) == is_refused


def test_calls_that_are_paid_together_each_show_their_own_payment(two_calls):
    browser("treasury").post("/collateral/calls/confirm/", {"ticked": [call.pk for call in two_calls]})
    for call, amount in zip(two_calls, ("100.00", "200.00"), strict=True):
        assert f"Paid: EUR {amount} from {HOUSE}" in read("alp.input", f"/collateral/calls/{call.pk}/")


def test_calls_that_are_missed_together_each_show_their_own_failure(two_calls):
    Member.objects.update(bank_pays=False)
    payment_failures.pass_deadline(clock.now() + timedelta(minutes=1))
    for call, amount in zip(two_calls, ("100.00", "200.00"), strict=True):
        assert f"ALP has not paid EUR {amount}" in read("alp.input", f"/collateral/calls/{call.pk}/")


def test_the_notice_of_a_failure_gives_its_total(two_calls):
    Member.objects.update(bank_pays=False)
    payment_failures.pass_deadline(clock.now() + timedelta(minutes=1))
    notice = Notice.objects.get(user__username="risk", severity="urgent")
    assert notice.text.startswith(f"Payment failure: ALP has not paid EUR 300.00, due from {HOUSE}.")


def test_a_member_in_payment_failure_is_told_so_and_is_offered_no_recall(two_calls):
    at_par()
    fund({HOUSE: 1_000_000})
    stock = [{"asset": "EUR", "amount": "0", "cost_bp": "50"}, {"asset": CORE, "amount": "10000000", "cost_bp": "5"}]
    Api("alp.input").post("collateral/inventory/", assets=stock)
    assert "Draft these instructions" in read("alp.input", "/collateral/cheapest/")
    Call.objects.update(missed_at=clock.now())
    assert "Draft these instructions" not in read("alp.input", "/collateral/cheapest/")
    assert "Nothing can be taken out for now." in read("alp.input", "/collateral/balances/")
    assert "Nothing can be taken out" not in read("brv.input", "/collateral/balances/")


def test_treasury_can_go_straight_to_the_calls_that_are_due(two_calls):
    assert "Show only those due" in read("treasury", "/collateral/calls/")
    assert "Show only those due" not in read("treasury", "/collateral/calls/", status="due")


def test_a_refusal_speaks_of_no_reservation_where_there_is_none():
    fund({HOUSE: 1000})
    assert enter("withdrawal", HOUSE, "EUR", 1001).json()["message"] == (
        f"{HOUSE} has EUR 1,000.00 available for value Mon 21 Dec 2026, which is less than EUR 1,001.00. "
        "Lower the amount."
    )
