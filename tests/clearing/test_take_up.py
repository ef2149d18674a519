"""CDS Procedures 5.3."""

import pytest

from clearing.takeup.models import Setting
from portal.models import Account
from tests.house import (
    SWAP,
    Api,
    add_account,
    advance,
    breaches,
    browser,
    clear,
    fund,
    live,
    messages,
    needs,
    race,
    set_clock,
)

pytestmark = pytest.mark.steps("registration")

C1 = "CHR-RATES-C1"
C2 = "CHR-RATES-C2"


@pytest.fixture
def manual(funded):
    Setting.objects.all().delete()


def requests(name="chr.input", status="waiting"):
    return Api(name).list("take-up/consents/", status=status)


def answer(name, verb, request):
    return Api(name).post(f"take-up/consents/{request['id']}/{verb}/")


def trade(name="operations"):
    return Api(name).list("trades/")[0]


def test_automatic_take_up_clears_at_once_and_leaves_its_record(funded):
    clear(SWAP | {"account": C1})
    assert len(live(C1)) == 1
    assert [each["is_automatic"] for each in requests(status="accepted")] == [True]


def test_a_manual_leg_waits_for_its_member_and_the_house_leg_is_told(manual):
    clear(SWAP | {"account": C1, "direction": "receive"})
    (request,) = requests()
    assert live(C1) == []
    assert request["direction"] == "receive"
    assert trade()["waits_for"] == "take_up"
    assert needs("chr.input") == [("Take up", "2026-12-21T19:30")]
    assert needs("brv.input") == []
    assert requests("brv.input") == []
    assert "submitted for clearing" in Api("brv.input").list("notices/")[0]["text"]
    assert [answer(name, "accept", request).status_code for name in ("brv.input", "operations")] == [404, 403]
    assert Api("brv.input").post(f"trades/{trade()['id']}/decline/").json()["code"] == "wrong_status"
    assert "already waiting for take-up" in messages(
        Api("source").upload("trades", [SWAP | {"trade_id": "T1", "account": C1}])
    )
    assert answer("chr.input", "accept", request).json()["trade_status"] == "cleared"
    assert len(live(C1)) == 1
    assert Api("source").list("notices/")[0]["text"] == "Trade T1 cleared."
    assert breaches() == {}
    assert answer("chr.input", "reject", request).status_code == 409


@pytest.mark.thorough
@pytest.mark.parametrize(("other", "its_user"), [(C2, "chr.auth"), ("ALP-RATES-C1", "alp.input")])
@pytest.mark.parametrize(("verb", "status"), [("accept", "cleared"), ("reject", "rejected")])
def test_two_client_legs_take_two_consents_even_at_one_member(manual, other, its_user, verb, status):
    clear(SWAP | {"account": C1, "counterparty_account": other})
    first = next(each for each in requests() if each["account"] == C1)
    assert answer("chr.input", "accept", first).json()["trade_status"] == "waiting"
    (second,) = requests(its_user)
    assert answer(its_user, verb, second).json()["trade_status"] == status
    assert breaches() == {}


def test_silence_rejects_at_the_close_which_a_weekend_and_a_holiday_put_off(manual):
    set_clock("2026-12-24T19:31+01:00")
    clear(SWAP | {"account": C1})
    advance("2026-12-28T19:29+01:00")
    (request,) = requests()
    advance("2026-12-28T19:30+01:00")
    assert trade("brv.input")["reason"] == "A client's leg was not taken up by the close."
    assert len(requests(status="lapsed")) == 1
    assert answer("chr.input", "accept", request).status_code == 409
    assert breaches() == {}


def test_in_bulk_each_is_still_checked_for_cover(db):
    Setting.objects.all().delete()
    fund({"BRV-RATES-H": 10**9, C1: 10**7})
    clear(SWAP | {"account": C1}, SWAP | {"account": C2}, SWAP | {"account": C1})
    ids = [each["id"] for each in requests()]
    done = Api("chr.input").post("take-up/consents/bulk/", ids=ids[1:], accept=True).json()
    assert sorted(each["trade_status"] for each in done) == ["cleared", "rejected"]
    page = browser("chr.input").post("/take-up/answer/", {"ticked": ids[:1], "decision": "reject"}, follow=True)
    assert b"0 trades cleared, 0 still waiting, 1 rejected" in page.content
    assert breaches() == {}


def test_a_members_own_submission_and_affirmation_are_its_consent(manual):
    Api("chr.input").upload("trades", [SWAP | {"trade_id": "V", "account": C1, "counterparty_account": "ALP-RATES-C1"}])
    assert Api("alp.input").post(f"trades/{trade()['id']}/affirm/").json()["status"] == "cleared"


def test_a_sources_match_does_not_consent_for_the_other_member(manual):
    row = SWAP | {"trade_id": "V", "counterparty_account": C1}
    Api("alp.input").upload("trades", [row])
    clear(row)
    assert trade()["waits_for"] == "take_up"
    assert len(requests()) == 1


def test_an_authoriser_sets_it_for_all_of_a_clients_accounts(manual):
    statuses = [
        Api(name).put(f"take-up/settings/{C1}/", intraday=True, backloading=False).status_code
        for name in ("chr.input", "alp.auth", "chr.auth")
    ]
    automatic = [each["account"] for each in Api("chr.input").list("take-up/settings/") if each["intraday"]]
    assert statuses == [403, 404, 200]
    assert automatic == ["CHR-CDS-C1", "CHR-FX-C1", C1]


def test_a_trading_code_sends_the_leg_to_the_indirect_account(funded):
    direct = Account.objects.get(code="ALP-RATES-C1")
    add_account("ALP-RATES-I1", "indirect", direct.client.name, trading_code="IND7")
    rows = [
        SWAP | {"trade_id": f"T{n}", "account": direct.code, "trading_code": code}
        for n, code in enumerate(("ind7", "", "X"))
    ]
    done = Api("source").upload("trades", rows)
    assert [[each["trade_id"] for each in live(code)] for code in ("ALP-RATES-I1", direct.code)] == [["T0"], ["T1"]]
    assert [(each["row"], each["column"]) for each in done["errors"]] == [(4, "trading_code")]


def test_two_last_consents_at_once_clear_the_trade_once(committed, manual):
    clear(SWAP | {"account": C1, "counterparty_account": "ALP-RATES-C1"})
    asked = {name: requests(name)[0] for name in ("chr.input", "alp.input")}
    race(*(lambda each=each: answer(each[0], "accept", each[1]) for each in asked.items()))
    assert len(live(C1)) == 1
    assert breaches() == {}
