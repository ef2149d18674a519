"""CDS Procedures 5.6 and 5.7, through the real timetable."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import DatabaseError, connection, transaction

from clearing.demo.clients import CONSENT
from clearing.margin import settlement
from collateral import cover
from collateral.models import Asset
from portal import clock
from portal.models import Account, Member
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

OLD, NEW, CLIENT, M = "ALP-RATES-C1", "BRV-RATES-C2", "Tarnwick Pension Trust", 10**6
# Its first coupon is paid on Day 4.
SEASONED = SWAP | {
    "account": OLD,
    "effective_date": "2025-12-23",
    "maturity_date": "2030-12-23",
    "payment_lag": 3,
    "rate_pct": "2",
}


@pytest.fixture
def client_at_alp(db):
    fund({OLD: 50 * M, "BRV-RATES-H": 10**9, "ALP-RATES-H": 10**9})
    add_account(NEW, "individual", CLIENT, funds=0)
    clear(SEASONED, SWAP | {"account": OLD, "notional": 30 * M, "desk": "SECRET"})


def form(name="brv.input", papers=("consent",), paper=CONSENT, **fields):
    fields = {"kind": "full", "from_account": OLD, "to_account": NEW, "position": "Clerk"} | fields
    return (
        Api(name)
        .client.post(
            "/api/v1/porting/transfers/", fields | {each: SimpleUploadedFile("scan", paper) for each in papers}
        )
        .json()
    )


def state(name="operations"):
    return Api(name).list("porting/transfers/")[0]


def take(name, verb, **body):
    body = {"position": "Director"} | body if "sign" in verb or verb == "respond" else body
    answer = Api(name).post(f"porting/transfers/{state()['id']}/{verb}/", **body).json()
    return answer.get("code") or answer["status"]


def signed(name="brv", **fields):
    assert "id" in (sent := form(f"{name}.input", **fields)), sent
    return take(f"{name}.auth", "sign")


def listed(name):
    return rows_in(Api(name).get(f"porting/transfers/{state()['id']}/contracts/"))


def held(account):
    return {
        each["asset"]: Decimal(each["amount"])
        for each in Api("treasury").list("collateral/balances/", account=account)
        if Decimal(each["amount"])
    }


def to_day_two():
    set_clock("2026-12-23T03:00+01:00")
    advance("2026-12-23T12:01+01:00")


def to_the_transfer():
    set_clock("2026-12-23T17:00+01:00")
    advance("2026-12-23T17:01+01:00")
    set_clock("2026-12-24T03:00+01:00")
    advance("2026-12-24T09:05+01:00")


def test_a_full_transfer_with_assets_across_a_holiday_and_a_weekend(client_at_alp):
    fund({"CHR-RATES-H": 10**9})
    # A twin that never moves shows what the client's cash should be.
    clear(*(each | {"account": "CHR-RATES-H"} for each in (SEASONED, SWAP | {"notional": 30 * M})))
    advance("2026-12-22T17:00+01:00")
    form(with_assets=True)
    assert (Api("alp.auth").list("porting/transfers/"), needs("brv.auth")) == ([], [("Sign", "2026-12-22T17:00")])
    assert (take("brv.auth", "sign"), listed("brv.input"), len(listed("alp.input"))) == ("notified", [], 2)
    assert (state("alp.view")["to_account"], needs("alp.input")) == ("BRV", [("Respond", "2026-12-24T12:00")])
    assert content(Api("alp.view").get(f"porting/transfers/{state()['id']}/documents/consent/")) == CONSENT
    assert Api("chr.auth").get(f"porting/transfers/{state()['id']}/documents/consent/").status_code == 404
    advance("2026-12-22T19:30+01:00")
    assert "is frozen" in messages(Api("source").upload("trades", [SEASONED | {"trade_id": "LATE"}]))
    advance("2026-12-23T10:00+01:00")
    assert (len(listed("brv.input")), "SECRET" in str(listed("brv.input")), take("brv.auth", "consent")) == (
        2,
        False,
        "wrong_status",
    )
    advance("2026-12-24T12:01+01:00")
    assets = held(OLD)
    assert ({code: Decimal(size) for code, size in state()["assets"].items()}, state("alp.view")["estimate"]) == (
        assets,
        {},
    )
    assert [take(name, "consent") for name in ("brv.input", "alp.auth", "brv.auth")] == [
        "forbidden",
        "forbidden",
        "offered",
    ]
    assert (take("brv.auth", "cancel", reason="No"), take("alp.input", "respond", grounds=["insolvent"])) == (
        "wrong_status",
        "too_late",
    )
    advance("2026-12-28T09:04+01:00")
    before, assets = margin(OLD)["requirement"], held(OLD)
    advance("2026-12-28T09:05+01:00")
    assert (state()["status"], live(OLD), positions(NEW), held(NEW), held(OLD)) == (
        "done",
        [],
        [("pay", 10 * M), ("pay", 30 * M)],
        assets,
        {},
    )
    assert (margin(NEW)["requirement"], margin(OLD)["requirement"], breaches()) == (pytest.approx(before, abs=1), 0, {})
    assert {each["desk"] for each in live(NEW)} <= {"", None}
    advance("2026-12-29T05:00+01:00")
    cash = {each["account"]: each for each in Api("risk").list("margin/cash/", date="2026-12-29")}
    assert (OLD in cash, Decimal(cash[NEW]["coupons"]) > 10**4, breaches()) == (False, True, {})
    for name in ("variation_margin", "price_alignment", "coupons"):
        assert Decimal(cash[NEW][name]) == pytest.approx(Decimal(cash["CHR-RATES-H"][name]), abs=Decimal("0.03"))
    fund({OLD: 10 * M})
    clear(SEASONED)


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
        assert (ours["status"], positions(NEW), positions(OLD)) == ("done", [("pay", 30 * M)], [("pay", 10 * M)])
        assert (held(NEW), margin(NEW)["contingency_variation"] < 1) == ({"GBP": margin(NEW)["requirement"]}, True)
    else:
        assert (ours["status"], live(NEW), "GBP" in ours["reason"] or "USD" in ours["reason"]) == ("failed", [], True)
        assert "BRV-" not in str(theirs)
    assert breaches() == {}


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
    assert (positions(NEW), breaches()) == ([("pay", 30 * M)] * 2, {})


def refuse():
    assert take("alp.auth", "respond", grounds=["indirect_insolvent"]) == "invalid_ground"
    take("alp.auth", "respond", grounds=["obligations"])
    assert take("alp.auth", "sign-response") == "four_eyes"
    take("alp.input", "respond", grounds=["obligations"])
    take("alp.auth", "sign-response")
    assert ["obligations" in state(name)["reason"] for name in ("alp.view", "brv.input")] == [True, False]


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
    assert (state()["status"], len(live(OLD)), listed("brv.input"), state()["timeline"][-1]["state"]) == (
        status,
        2,
        [],
        "dropped",
    )
    clear(SEASONED)
    assert breaches() == {}


def test_a_response_with_one_signature_does_not_stop_it_and_declined_assets_stay(client_at_alp):
    signed(with_assets=True)
    take("alp.input", "respond", grounds=["insolvent"])
    to_day_two()
    assert (take("alp.auth", "sign-response"), take("brv.auth", "consent", declined_assets=["JPY"])) == (
        "too_late",
        "not_offered",
    )
    browser("brv.auth").post(f"/porting/{state()['id']}/consent/", {"declined": "GBP"})
    to_the_transfer()
    assert (state()["status"], state()["assets"], held(OLD)["GBP"] >= 50 * M, breaches()) == ("done", {}, True, {})


def test_a_form_after_1700_has_its_day_0_next_and_one_with_one_signature_lapses(client_at_alp):
    set_clock("2026-12-21T17:00:01+01:00")
    form()
    assert (signed(), state()["day_zero"], Api("alp.view").list("porting/transfers/")) == ("received", "2026-12-22", [])
    advance("2026-12-22T17:01+01:00")
    assert [each["status"] for each in Api("brv.input").list("porting/transfers/")] == ["notified", "lapsed"]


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
    assert (form(**changes)["code"], Api("operations").list("porting/transfers/")) == (code, [])


def test_one_person_cannot_be_both_signatories_even_by_sql(client_at_alp):
    form("brv.auth")
    assert take("brv.auth", "sign") == "four_eyes"
    with pytest.raises(DatabaseError, match="two_signatories"):
        connection.cursor().execute("UPDATE porting_transfer SET signed_by_id = entered_by_id")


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
    assert (state()["status"], Decimal(state()["assets"]["GBP"]), breaches()) == (
        "done",
        40 * M if scheduled else after_the_sweep,
        {},
    )


def test_an_omnibus_account_moves_whole_only_to_another(funded):
    add_account("ALP-RATES-N1", "net_identified")
    add_account("BRV-RATES-N1", "net_identified")
    clear(SWAP | {"account": "ALP-RATES-N1"})
    assert form(from_account="ALP-RATES-N1", to_account="BRV-RATES-C1", client="Two funds")["code"] == "invalid_account"
    assert form(from_account="ALP-RATES-N1", to_account="BRV-RATES-N1")["code"] == "client_needed"
    signed(from_account="ALP-RATES-N1", to_account="BRV-RATES-N1", client="Two funds")
    assert (Api("alp.view").list("porting/transfers/"), needs("operations")) == ([], [("Check", "2026-12-22T10:00")])
    advance("2026-12-22T10:00+01:00")
    assert (state()["status"], listed("brv.input")) == ("lapsed", [])
    set_clock("2026-12-21T10:00+01:00")
    signed(from_account="ALP-RATES-N1", to_account="BRV-RATES-N1", client="Two funds")
    assert [take(name, "verify") for name in ("brv.auth", "operations")] == ["forbidden", "notified"]
    to_day_two()
    take("brv.auth", "consent")
    to_the_transfer()
    assert (positions("BRV-RATES-N1"), held("ALP-RATES-N1")["GBP"] >= 10**9, breaches()) == (
        [("pay", 10 * M)],
        True,
        {},
    )


def test_an_early_termination_moves_the_contracts_to_the_house_account(client_at_alp):
    fields = {"kind": "termination", "to_account": "", "papers": ("termination_notice", "intention_notice")}
    signed("alp", **fields, contract_ids=[live(OLD)[0]["contract_id"]])
    assert take("operations", "effect") == "condition_not_met"
    take("operations", "cancel", reason="Too new")
    advance("2026-12-22T10:00+01:00")
    assert form("alp.input", **fields | {"papers": ("termination_notice",)})["code"] == "document_needed"
    assert form("chr.input", **fields, from_account="CHR-RATES-C1")["code"] == "invalid_account"
    assert (signed("alp", **fields), needs("operations")) == ("received", [("Carry out", "2026-12-23T10:00")])
    fund({"ALP-RATES-H": -(10**9)})
    assert (take("alp.auth", "effect"), take("operations", "effect"), len(live(OLD))) == (
        "forbidden",
        "condition_not_met",
        2,
    )
    fund({"ALP-RATES-H": 10**9})
    assert (take("operations", "effect"), len(live("ALP-RATES-H")), breaches()) == ("done", 2, {})
    for name in ("alp.view", "operations"):
        assert b"2 contracts moved" in browser(name).get(f"/porting/{state()['id']}/").content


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
        settlement.pay({old: Decimal(-M)}, Asset.cash("GBP"), "owed", "Owed", date(2026, 12, 28), clock.now())
    advance("2026-12-28T09:06+01:00")
    assert state()["status"] == "done"
    assert held(OLD) == {"GBP": M}
