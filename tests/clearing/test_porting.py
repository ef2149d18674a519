"""CDS Procedures 5.6 and 5.7, through the real timetable."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import DatabaseError, connection, transaction

from clearing.demo.services.clients import CONSENT
from clearing.margin.services import settlement
from collateral.services import cash_assets, cover
from portal import clock
from portal.models import Account, Member
from tests.clearing.helpers.porting import (
    CLIENT,
    NEW,
    OLD,
    SEASONED,
    M,
    form,
    signed,
    state,
    take,
    to_day_two,
    to_the_transfer,
)
from tests.house import (
    SWAP,
    Api,
    add_account,
    advance,
    breaches,
    browser,
    clear,
    content,
    fund,
    live,
    margin,
    messages,
    needs,
    positions,
    rows_in,
    set_clock,
)

pytestmark = pytest.mark.steps("porting", "morning call", "registration")


def listed(name):
    return rows_in(Api(name).get(f"porting/transfers/{state()['id']}/contracts/"))


def held(account):
    return {
        each["asset"]: Decimal(each["amount"])
        for each in Api("treasury").list("collateral/balances/", account=account)
        if Decimal(each["amount"])
    }


@pytest.mark.whole_day
def test_a_full_transfer_with_assets_across_a_holiday_and_a_weekend(client_at_alp):
    fund({"CHR-RATES-H": 10**9})
    # A twin that never moves shows what the client's cash should be.
    clear(*(each | {"account": "CHR-RATES-H"} for each in (SEASONED, SWAP | {"notional": 30 * M})))
    advance("2026-12-22T17:00+01:00")
    form(with_assets=True)
    assert Api("alp.auth").list("porting/transfers/") == []
    assert needs("brv.auth") == [("Sign", "2026-12-22T17:00")]
    assert take("brv.auth", "sign") == "notified"
    assert listed("brv.input") == []
    assert len(listed("alp.input")) == 2
    assert state("alp.view")["to_account"] == "BRV"
    assert needs("alp.input") == [("Respond", "2026-12-24T12:00")]
    assert content(Api("alp.view").get(f"porting/transfers/{state()['id']}/documents/consent/")) == CONSENT
    assert Api("chr.auth").get(f"porting/transfers/{state()['id']}/documents/consent/").status_code == 404
    advance("2026-12-22T19:30+01:00")
    assert "is frozen" in messages(Api("source").upload("trades", [SEASONED | {"trade_id": "LATE"}]))
    advance("2026-12-23T10:00+01:00")
    assert len(listed("brv.input")) == 2
    assert "SECRET" not in str(listed("brv.input"))
    assert take("brv.auth", "consent") == "wrong_status"
    advance("2026-12-24T12:01+01:00")
    assets = held(OLD)
    assert {code: Decimal(size) for code, size in state()["assets"].items()} == assets
    assert state("alp.view")["estimate"] == {}
    assert [take(name, "consent") for name in ("brv.input", "alp.auth", "brv.auth")] == [
        "forbidden",
        "forbidden",
        "offered",
    ]
    assert take("brv.auth", "cancel", reason="No") == "wrong_status"
    assert take("alp.input", "respond", grounds=["insolvent"]) == "too_late"
    advance("2026-12-28T09:04+01:00")
    before = margin(OLD)["requirement"]
    assets = held(OLD)
    advance("2026-12-28T09:05+01:00")
    assert state()["status"] == "done"
    assert live(OLD) == []
    assert positions(NEW) == [("pay", 10 * M), ("pay", 30 * M)]
    assert held(NEW) == assets
    assert held(OLD) == {}
    assert margin(NEW)["requirement"] == pytest.approx(before, abs=1)
    assert margin(OLD)["requirement"] == 0
    assert breaches() == {}
    assert {each["desk"] for each in live(NEW)} <= {"", None}
    advance("2026-12-29T05:00+01:00")
    cash = {each["account"]: each for each in Api("risk").list("margin/cash/", date="2026-12-29")}
    assert OLD not in cash
    assert Decimal(cash[NEW]["coupons"]) > 10**4
    assert breaches() == {}
    for name in ("variation_margin", "price_alignment", "coupons"):
        assert Decimal(cash[NEW][name]) == pytest.approx(Decimal(cash["CHR-RATES-H"][name]), abs=Decimal("0.03"))
    fund({OLD: 10 * M})
    clear(SEASONED)


@pytest.mark.thorough
@pytest.mark.parametrize("pays", [True, False])
def test_a_partial_transfer_calls_margin_and_fails_without_it(client_at_alp, pays):
    moving = live(OLD)[1]["contract_id"]
    signed(kind="partial", contract_ids=[moving])
    assert signed(kind="partial", contract_ids=[moving]) == "already_moving"
    take("brv.input", "cancel", reason="Twice")
    route = f"porting/transfers/{state()['id'] - 1}/"
    order = [{"group": "G", "contract_id": each["contract_id"]} for each in live(OLD)]
    assert "is listed in transfer" in messages(Api("alp.input").upload("compression", order))
    to_day_two()
    Api("brv.auth").post(f"{route}consent/")
    Member.objects.filter(code="BRV").update(bank_pays=pays)
    to_the_transfer()
    theirs, ours = (Api(name).get(route).json() for name in ("alp.view", "brv.input"))
    if pays:
        assert ours["status"] == "done"
        assert positions(NEW) == [("pay", 30 * M)]
        assert positions(OLD) == [("pay", 10 * M)]
        assert held(NEW) == {"GBP": margin(NEW)["requirement"]}
        assert margin(NEW)["contingency_variation"] < 1
    else:
        assert ours["status"] == "failed"
        assert live(NEW) == []
        assert "GBP" in ours["reason"] or "USD" in ours["reason"]
        assert "BRV-" not in str(theirs)
    assert breaches() == {}


@pytest.mark.thorough
def test_two_transfers_to_one_account_do_not_count_the_same_excess(client_at_alp):
    clear(*[SWAP | {"account": OLD, "notional": 30 * M}])
    advance("2026-12-22T10:00+01:00")
    fund({NEW: margin(OLD)["requirement"] // 2})
    for each in live(OLD)[1:]:
        signed(kind="partial", contract_ids=[each["contract_id"]])
    advance("2026-12-24T12:01+01:00")
    for each in Api("brv.auth").list("porting/transfers/"):
        Api("brv.auth").post(f"porting/transfers/{each['id']}/consent/")
    advance("2026-12-28T09:05+01:00")
    assert positions(NEW) == [("pay", 30 * M)] * 2
    assert breaches() == {}


def refuse():
    assert take("alp.auth", "respond", grounds=["indirect_insolvent"]) == "invalid_ground"
    take("alp.auth", "respond", grounds=["obligations"])
    assert take("alp.auth", "sign-response") == "four_eyes"
    take("alp.input", "respond", grounds=["obligations"])
    take("alp.auth", "sign-response")
    assert ["obligations" in state(name)["reason"] for name in ("alp.view", "brv.input")] == [True, False]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("meanwhile", "status"),
    [
        (refuse, "refused"),
        (lambda: take("brv.input", "cancel", reason="The client stays"), "cancelled"),
        (lambda: take("operations", "cancel", reason="The consent is not signed"), "cancelled"),
        (lambda: None, "lapsed"),
    ],
)
def test_a_refusal_or_no_consent_ends_it_and_the_freeze(client_at_alp, meanwhile, status):
    signed()
    meanwhile()
    to_day_two()
    to_the_transfer()
    assert state()["status"] == status
    assert len(live(OLD)) == 2
    assert listed("brv.input") == []
    assert state()["timeline"][-1]["state"] == "dropped"
    clear(SEASONED)
    assert breaches() == {}


@pytest.mark.thorough
def test_a_response_with_one_signature_does_not_stop_it_and_declined_assets_stay(client_at_alp):
    signed(with_assets=True)
    take("alp.input", "respond", grounds=["insolvent"])
    to_day_two()
    assert take("alp.auth", "sign-response") == "too_late"
    assert take("brv.auth", "consent", declined_assets=["JPY"]) == "not_offered"
    browser("brv.auth").post(f"/porting/{state()['id']}/consent/", {"declined": "GBP"})
    to_the_transfer()
    assert state()["status"] == "done"
    assert state()["assets"] == {}
    assert held(OLD)["GBP"] >= 50 * M
    assert breaches() == {}


@pytest.mark.thorough
def test_a_form_after_1700_has_its_day_0_next_and_one_with_one_signature_lapses(client_at_alp):
    set_clock("2026-12-21T17:00:01+01:00")
    form()
    assert signed() == "received"
    assert state()["day_zero"] == "2026-12-22"
    assert Api("alp.view").list("porting/transfers/") == []
    advance("2026-12-22T17:01+01:00")
    assert [each["status"] for each in Api("brv.input").list("porting/transfers/")] == ["notified", "lapsed"]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"from_account": "CHR-RATES-C1"}, "invalid_account"),
        ({"from_account": "ALP-CDS-C1"}, "invalid_account"),
        ({"from_account": "ALP-RATES-H"}, "invalid_account"),
        ({"to_account": "BRV-RATES-H"}, "invalid_account"),
        ({"to_account": "BRV-RATES-C1"}, "invalid_account"),
        ({"kind": "partial"}, "invalid_contracts"),
        ({"kind": "partial", "contract_ids": ["NV1"]}, "invalid_contracts"),
        ({"kind": "partial", "with_assets": True}, "assets_stay"),
        ({"papers": ()}, "document_needed"),
        ({"paper": b"<script>"}, "invalid_document"),
        ({"name": "operations"}, "forbidden"),
    ],
)
def test_a_bad_form_leaves_nothing(client_at_alp, changes, code):
    assert form(**changes)["code"] == code
    assert Api("operations").list("porting/transfers/") == []


def test_one_person_cannot_be_both_signatories_even_by_sql(client_at_alp):
    form("brv.auth")
    assert take("brv.auth", "sign") == "four_eyes"
    with pytest.raises(DatabaseError, match="two_signatories"):
        connection.cursor().execute("UPDATE porting_transfer SET signed_by_id = entered_by_id")


@pytest.mark.thorough
@pytest.mark.parametrize("scheduled", [True, False])
def test_an_fcm_lists_its_clients_assets_or_the_house_takes_what_is_in_the_account(db, scheduled):
    old = Account.objects.get(code="CHR-RATES-C1")
    Member.objects.filter(code="BRV").update(is_fcm=True)
    add_account(NEW, "fcm_client", old.client.name, funds=0)
    fund({old.code: 50 * M, "BRV-RATES-H": 10**9})
    clear(SWAP | {"account": old.code})
    signed(from_account=old.code, with_assets=True)
    if scheduled:
        assert take("chr.input", "respond", grounds=["obligations"]) == "invalid_ground"
        assert take("chr.input", "respond", assets={"GBP": str(51 * M)}) == "invalid_assets"
        browser("chr.input").post(f"/porting/{state()['id']}/", {"GBP": "40m", "position": "Clerk"})
        take("chr.auth", "sign-response")
    to_day_two()
    after_the_sweep = held(old.code)["GBP"]
    take("brv.auth", "consent")
    to_the_transfer()
    assert after_the_sweep < 2 * M
    assert state()["status"] == "done"
    assert Decimal(state()["assets"]["GBP"]) == (40 * M if scheduled else after_the_sweep)
    assert breaches() == {}


@pytest.mark.thorough
def test_an_omnibus_account_moves_whole_only_to_another(funded):
    add_account("ALP-RATES-N1", "net_identified")
    add_account("BRV-RATES-N1", "net_identified")
    clear(SWAP | {"account": "ALP-RATES-N1"})
    assert form(from_account="ALP-RATES-N1", to_account="BRV-RATES-C1", client="Two funds")["code"] == "invalid_account"
    assert form(from_account="ALP-RATES-N1", to_account="BRV-RATES-N1")["code"] == "client_needed"
    signed(from_account="ALP-RATES-N1", to_account="BRV-RATES-N1", client="Two funds")
    assert Api("alp.view").list("porting/transfers/") == []
    assert needs("operations") == [("Check", "2026-12-22T10:00")]
    advance("2026-12-22T10:00+01:00")
    assert state()["status"] == "lapsed"
    assert "It has lapsed. The house had not passed the papers" in str(Api("brv.input").list("notices/"))
    assert listed("brv.input") == []
    set_clock("2026-12-21T10:00+01:00")
    signed(from_account="ALP-RATES-N1", to_account="BRV-RATES-N1", client="Two funds")
    assert [take(name, "verify") for name in ("brv.auth", "operations")] == ["forbidden", "notified"]
    to_day_two()
    take("brv.auth", "consent")
    to_the_transfer()
    assert positions("BRV-RATES-N1") == [("pay", 10 * M)]
    assert held("ALP-RATES-N1")["GBP"] >= 10**9
    assert breaches() == {}


@pytest.mark.thorough
def test_an_early_termination_moves_the_contracts_to_the_house_account(client_at_alp):
    fields = {"kind": "termination", "to_account": "", "papers": ("termination_notice", "intention_notice")}
    signed("alp", **fields, contract_ids=[live(OLD)[0]["contract_id"]])
    assert take("operations", "effect") == "condition_not_met"
    take("operations", "cancel", reason="Too new")
    advance("2026-12-22T10:00+01:00")
    assert form("alp.input", **fields | {"papers": ("termination_notice",)})["code"] == "document_needed"
    assert form("chr.input", **fields, from_account="CHR-RATES-C1")["code"] == "invalid_account"
    assert signed("alp", **fields) == "received"
    assert needs("operations") == [("Carry out", "2026-12-23T10:00")]
    fund({"ALP-RATES-H": -(10**9)})
    assert take("alp.auth", "effect") == "forbidden"
    assert take("operations", "effect") == "condition_not_met"
    assert len(live(OLD)) == 2
    fund({"ALP-RATES-H": 10**9})
    assert take("operations", "effect") == "done"
    assert len(live("ALP-RATES-H")) == 2
    assert breaches() == {}
    for name in ("alp.view", "operations"):
        assert b"2 contracts moved" in browser(name).get(f"/porting/{state()['id']}/").content


@pytest.mark.thorough
def test_cover_stays_behind_for_cash_that_waits_for_its_currency(db):
    fund({OLD: 50 * M, "BRV-RATES-H": 10**9})
    add_account(NEW, "individual", CLIENT, funds=0)
    clear(SWAP | {"account": OLD})
    advance("2026-12-22T17:00+01:00")
    form(with_assets=True)
    take("brv.auth", "sign")
    advance("2026-12-24T12:01+01:00")
    take("brv.auth", "consent")
    advance("2026-12-28T09:00+01:00")
    with transaction.atomic():
        old = Account.objects.get(code=OLD)
        cover.lock([old.pk])
        settlement.pay(
            {old: Decimal(-M)}, cash_assets.get_or_add("GBP"), "owed", "Owed", date(2026, 12, 28), clock.now()
        )
    advance("2026-12-28T09:06+01:00")
    assert state()["status"] == "done"
    assert held(OLD) == {"GBP": M}
