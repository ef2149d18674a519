from decimal import Decimal

import pytest

from collateral.models import Instruction, Line
from portal.models import User
from tests.house import Api, breaches, browser, instruct, race, set_clock

ACCOUNT = "ALP-CDS-H"


def balance():
    (found,) = Api("alp.view").list("collateral/balances/", account=ACCOUNT)
    return found["amount"], found["reserved"]


def enter(name="alp.input", **changes):
    fields = {"type": "deposit", "account": ACCOUNT, "asset": "EUR", "amount": "100"}
    return Api(name).post("collateral/instructions/", **fields | changes)


def test_a_deposit_counts_only_once_approved_and_posts_both_sides(db):
    route = instruct("deposit", ACCOUNT, "1000.25", steps=2)
    (waiting,) = Api("alp.view").list("collateral/balances/")
    assert waiting["amount"] == "0.00"
    assert waiting["pending"] == "1000.25"
    assert waiting["withdrawable"] == "0.00"
    assert Api("treasury").post(route + "approve/").json()["status"] == "settled"
    assert balance() == ("1000.25", "0.00")
    assert set(Line.objects.values_list("book", "amount")) == {
        ("collateral", Decimal("1000.25")),
        ("bank", Decimal("-1000.25")),
    }
    steps = [(each["action"], each["actor"]) for each in reversed(Api("alp.view").list("audit/"))]
    assert steps == [
        ("instruction.entered", "alp.input"),
        ("instruction.authorised", "alp.auth"),
        ("instruction.settled", "treasury"),
    ]
    assert Api("treasury").post(route + "approve/").status_code == 409
    assert balance() == ("1000.25", "0.00")


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "verb", "body", "left"),
    [
        ("treasury", "approve/", {}, "600.00"),
        ("treasury", "reject/", {"reason": "No"}, "1000.00"),
        ("alp.input", "cancel/", {}, "1000.00"),
    ],
)
def test_a_withdrawal_reserves_then_posts_or_releases(db, name, verb, body, left):
    instruct("deposit", ACCOUNT, "1000")
    route = instruct("withdrawal", ACCOUNT, "400", steps=2)
    assert balance() == ("1000.00", "400.00")
    assert Api(name).post(route + verb, **body).status_code == 200
    assert balance() == (left, "0.00")
    assert breaches() == {}


def test_a_withdrawal_cannot_use_what_is_reserved_or_still_coming_in(db):
    instruct("deposit", ACCOUNT, "1000")
    instruct("deposit", ACCOUNT, "5000", steps=2)
    instruct("withdrawal", ACCOUNT, "400", steps=1)
    refused = enter(type="withdrawal", amount="600.01")
    assert (refused.status_code, refused.json()["code"]) == (409, "insufficient_balance")
    assert "EUR 600.00 available" in refused.json()["message"]
    assert enter(type="withdrawal", amount="600").status_code == 201
    assert enter(type="withdrawal", asset="USD").status_code == 409


def test_four_eyes(db):
    route = f"collateral/instructions/{enter('alp.auth').json()['id']}/"
    assert Api("alp.auth").post(route + "authorise/").json()["code"] == "four_eyes"
    assert Api("alp.input").post(route + "authorise/").status_code == 403
    assert Api("treasury").post(route + "authorise/").status_code == 403
    assert Api("treasury").post(route + "approve/").json()["code"] == "wrong_status"

    route = instruct("deposit", ACCOUNT, "100", steps=2)
    assert {Api(name).post(route + "approve/").status_code for name in ("alp.auth", "operations", "admin")} == {403}
    User.objects.filter(username="alp.auth").update(role="treasury", member=None)
    assert Api("alp.auth").post(route + "approve/").json()["code"] == "four_eyes"


def test_a_rejection_needs_a_reason_and_the_member_hears_it(db):
    route = instruct("deposit", ACCOUNT, "100", steps=2)
    assert Api("treasury").post(route + "reject/", reason=" ").json()["code"] == "reason_needed"
    Api("treasury").post(route + "reject/", reason="No funds came.")
    assert "No funds came." in Api("alp.input").list("notices/")[0]["text"]


@pytest.mark.parametrize(
    ("now", "asset", "value_date"),
    [
        ("2026-12-21T14:59+01:00", "EUR", "2026-12-21"),
        ("2026-12-21T15:00+01:00", "EUR", "2026-12-21"),
        ("2026-12-21T15:01+01:00", "EUR", "2026-12-22"),
        # Christmas Day is a Friday, and London takes Boxing Day on the Monday.
        ("2026-12-24T15:01+01:00", "EUR", "2026-12-28"),
        ("2026-12-24T15:01+01:00", "GBP", "2026-12-29"),
        # Over Easter 2027 the clocks go forward, and 15:00 in Paris moves from 14:00 UTC to 13:00.
        ("2027-03-25T13:59+00:00", "EUR", "2027-03-25"),
        ("2027-03-25T14:01+00:00", "EUR", "2027-03-30"),
        ("2027-03-30T12:59+00:00", "EUR", "2027-03-30"),
        ("2027-03-30T13:01+00:00", "EUR", "2027-03-31"),
    ],
)
def test_the_cut_off_decides_the_value_date(db, now, asset, value_date):
    set_clock(now)
    assert enter(asset=asset).json()["value_date"] == value_date


def test_authorising_after_the_cut_off_moves_the_value_date(db):
    route = instruct("deposit", ACCOUNT, "100", steps=1)
    set_clock("2026-12-21T15:01+01:00")
    assert Api("alp.auth").post(route + "authorise/").json()["value_date"] == "2026-12-22"


def test_a_value_date_must_be_a_day_of_settlement(db):
    assert enter(value_date="2026-12-23").json()["value_date"] == "2026-12-23"
    assert "does not settle on Fri 25 Dec" in enter(value_date="2026-12-25").json()["message"]


def test_a_suspension_account_holds_no_collateral(db):
    assert enter("chr.input", account="CHR-RATES-S1").json()["code"] == "holds_no_collateral"


def test_a_file_enters_each_good_row_and_refuses_the_others_alone(db):
    instruct("deposit", ACCOUNT, "1000")
    withdrawal = {"type": "withdraw", "account": ACCOUNT, "asset": "EUR", "amount": "700"}
    done = Api("alp.input").upload("collateral", [withdrawal, withdrawal, withdrawal | {"account": "BRV-CDS-H"}])
    assert [(error["row"], error["column"]) for error in done["errors"]] == [(3, "amount"), (4, "account")]
    assert balance() == ("1000.00", "700.00")


def test_the_form_sent_twice_enters_one_instruction_and_asks_about_an_ambiguous_amount(db):
    client = browser("alp.input")
    key = client.get("/collateral/instructions/new/").context["form"]["key"].value()
    fields = {"key": key, "type": "deposit", "account": ACCOUNT, "asset": "EUR"}
    assert (
        b"could mean 1250 or 1.25" in client.post("/collateral/instructions/new/", fields | {"amount": "1,250"}).content
    )
    for _ in range(2):
        client.post("/collateral/instructions/new/", fields | {"amount": "2.5m"})
    assert Instruction.objects.get().amount == 2_500_000


def test_racing_withdrawals_cannot_overdraw(committed):
    instruct("deposit", ACCOUNT, "1000")
    statuses = race(*[lambda: enter(type="withdrawal", amount="300").status_code] * 6)
    assert sorted(statuses) == [201] * 3 + [409] * 3
    assert balance() == ("1000.00", "900.00")


def test_approving_and_cancelling_at_once_does_one_of_them(committed):
    instruct("deposit", ACCOUNT, "1000")
    route = instruct("withdrawal", ACCOUNT, "400", steps=2)
    steps = [("treasury", "approve/"), ("treasury", "approve/"), ("alp.input", "cancel/")]
    statuses = race(*[lambda name=name, verb=verb: Api(name).post(route + verb).status_code for name, verb in steps])
    assert sorted(statuses) == [200, 409, 409]
    assert breaches() == {}


def test_cash_cannot_leave_before_the_day_on_which_it_comes_in(db):
    route = f"collateral/instructions/{enter(value_date='2026-12-23').json()['id']}/"
    Api("alp.auth").post(route + "authorise/")
    Api("treasury").post(route + "approve/")
    assert "EUR 100.00 takes value later" in enter(type="withdrawal", value_date="2026-12-22").json()["message"]
    assert enter(type="withdrawal", value_date="2026-12-23", reference=None).status_code == 201
