"""Moving collateral: where an instruction stands, who is waited for, and what it does to cover."""

import pytest

from portal.models import Member, Notice, User
from tests.collateral.books import HOUSE, enter, require
from tests.collateral.pages import read
from tests.house import Api, browser, fund, instruct

pytestmark = pytest.mark.django_db


def path(name, route):
    return [(each["title"], each["state"], each["who"]) for each in Api(name).get(f"{route}progress/").json()]


def severities(name):
    return list(Notice.objects.filter(user__username=name).order_by("pk").values_list("severity", flat=True))


def test_an_instruction_names_who_is_waited_for_and_by_when():
    route = instruct("deposit", HOUSE, "100", steps=1)
    assert path("alp.input", route) == [
        ("Enter", "done", "by alp.input"),
        ("Authorise", "next", "alp.auth"),
        ("Treasury approves", "later", ""),
        ("Settled", "later", "for value Mon 21 Dec 2026"),
    ]
    assert "Waiting for you By Mon 21 Dec, 15:00 CET" in read("alp.auth", f"/{route}")
    assert Api("brv.auth").get(f"{route}progress/").status_code == 404


def test_only_staff_know_who_is_in_treasury():
    User.objects.filter(username="treasury").update(username="tessa")
    route = instruct("deposit", HOUSE, "100", steps=2)
    assert path("alp.input", route)[2] == ("Treasury approves", "next", "treasury")
    assert path("risk", route)[2] == ("Treasury approves", "next", "tessa")


def test_an_authoriser_is_not_waited_for_on_its_own_instruction():
    made = Api("alp.auth").post("collateral/instructions/", type="deposit", account=HOUSE, asset="EUR", amount="1")
    assert path("alp.auth", f"collateral/instructions/{made.json()['id']}/")[1][2] == "a second authoriser"
    assert "There is no second authoriser yet" in read("alp.auth", "/collateral/instructions/new/")


def test_a_rejection_ends_the_path_and_asks_the_member_to_act():
    route = instruct("deposit", HOUSE, "100", steps=2)
    Api("treasury").post(f"{route}reject/", reason="No money came")
    assert [state for _, state, _ in path("alp.input", route)] == ["done", "done", "failed", "dropped"]
    assert "was rejected. The reason: No money came" in read("alp.input", f"/{route}")
    assert severities("alp.input") == ["news", "action"]
    assert severities("alp.auth") == ["action", "action"]


def test_the_preview_shows_cover_before_and_after():
    fund({HOUSE: 1000})
    require({HOUSE: 400})
    (change,) = enter("withdrawal", HOUSE, "EUR", 500, "preview/").json()["excess"]
    assert (change["use_before_pct"], change["use_after_pct"]) == (40, 80)
    shown = read(
        "alp.input", "/collateral/instructions/preview/", type="withdrawal", account=HOUSE, asset="EUR", amount=500
    )
    assert "Before 40% Excess 600.00 EUR After 80% Excess 100.00 EUR" in shown


def test_the_preview_refuses_more_than_the_account_holds():
    fund({HOUSE: 1000})
    shown = read(
        "alp.input", "/collateral/instructions/preview/", type="withdrawal", account=HOUSE, asset="EUR", amount="2k"
    )
    assert "has EUR 1,000.00 available" in shown


@pytest.mark.parametrize("obstacle", ["margin", "default"])
def test_treasury_is_offered_no_approval_that_would_be_refused(obstacle):
    fund({HOUSE: 1000})
    route = instruct("withdrawal", HOUSE, "500", steps=2)
    treasury = browser("treasury")
    button = f"/{route}approve/".encode()
    assert button in treasury.get("/collateral/queue/").content
    if obstacle == "margin":
        require({HOUSE: 501})
    else:
        Member.objects.filter(code="ALP").update(in_default=True)
    assert button not in treasury.get("/collateral/queue/").content
    assert button not in treasury.get(f"/{route}").content
    assert Api("treasury").post(f"{route}approve/").status_code == 409


def test_a_correction_and_a_tax_form_have_pages_with_their_history():
    fields = {"account": HOUSE, "currency": "EUR", "amount": "-5", "reason": "Paid twice"}
    correction = f"/corrections/{Api('treasury').post('collateral/corrections/', **fields).json()['id']}/"
    form = f"/tax-forms/{Api('treasury').post('tax-forms/', member='ALP', name='W-9').json()['id']}/"
    assert "Pay 5.00 EUR" in read("operations", correction)
    assert browser("alp.auth").get(correction).status_code == 403
    assert "The tax form W-9 is requested of ALP by the house." in read("alp.input", form)
    assert browser("brv.input").get(form).status_code == 404
