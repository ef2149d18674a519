"""Allocation that takes more than one party: other FCMs, the executing party, returns and new suspension accounts."""

from decimal import Decimal

import pytest

from clearing.demo.rules.cast import lei
from collateral.models import Cover
from portal.models import Account, Member, SpecialDay, User
from tests.clearing.helpers.allocation import C1, C2, HOUSE, S1, bunched, notice, send
from tests.clearing.helpers.defaults import declare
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
    race,
    set_clock,
)

pytestmark = pytest.mark.steps("allocation", "registration")

THEIRS = "BRV-RATES-F1"
M = 10**6


@pytest.fixture
def fcms(funded):
    """BRV is an FCM too, with a client on manual take-up. CHR's executing party has a user."""
    Member.objects.filter(code="BRV").update(is_fcm=True)
    add_account(THEIRS, "fcm_client", "A fund")
    User.objects.create(username="party", role="executor", client=Account.objects.get(code=S1).client)


def latest(name="chr.input"):
    return Api(name).list("allocation/notices/")[0]


def take(name, verb, sent=None, **body):
    return Api(name).post(f"allocation/notices/{(sent or latest(name))['id']}/{verb}/", **body).json()


def send_back(name, account):
    return (
        Api(name)
        .post("allocation/notices/return/", contract_id=live(account)[0]["contract_id"], reason="Wrong fund")
        .json()
    )


@pytest.mark.thorough
def test_another_fcm_must_accept_and_sees_its_own_part_alone(fcms):
    order = bunched()
    assert "1 waiting for acceptance" in send(notice(order, (C1, "45%"), (THEIRS, "30%")))["summary"]
    assert live(C1) == []
    assert needs("brv.input") == [("Accept", "2026-12-21T19:30")]
    assert latest()["awaiting"] == ["BRV"]
    assert take("chr.auth", "accept")["code"] == "wrong_status"
    done = take("brv.input", "accept")
    assert done["status"] == "done"
    assert done["contract_id"] is None
    assert done["remainder"] is None
    assert done["allocated"] == "30000000.00"
    assert [positions(each) for each in (C1, THEIRS, S1)] == [[("pay", size * M)] for size in (45, 30, 25)]
    api = Api("brv.input")
    client = browser("brv.input")
    own = live(THEIRS)[0]["contract_id"]
    paths = ("/allocation/notices/", f"/allocation/notices/{done['id']}/", f"/contracts/{own}/", "/audit/", "/inbox/")
    seen = b"".join([*(client.get(each).content for each in paths), content(client.get(f"{paths[0]}?export=csv"))])
    seen += api.get("allocation/notices/").content + api.get(f"contracts/{own}/ancestry/").content
    assert [text for text in (b"CHR-", order.encode(), b"45,000,000") if text in seen] == []
    assert Api("alp.input").list("allocation/notices/") == []
    assert breaches() == {}


@pytest.mark.thorough
def test_several_notices_share_one_order_and_a_waiting_one_follows_what_is_left(fcms):
    order = bunched()
    send(notice(order, (THEIRS, "60%")))
    first = latest()
    assert "Notices that wait take USD 60,000,000.00" in messages(send(notice(order, (C1, "41%"))))
    send(notice(order, (C1, "30%")))
    rest = live(S1)[0]["contract_id"]
    browser("chr.input").post(f"/allocation/orders/{rest}/", {"house": ""})
    assert take("brv.input", "accept", first)["status"] == "done"
    assert [positions(each) for each in (THEIRS, C1, HOUSE)] == [[("pay", size * M)] for size in (60, 30, 10)]
    assert live(S1) == []
    assert breaches() == {}


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("meanwhile", "reason"),
    [
        (lambda: take("brv.auth", "reject", reason="Not ours"), "BRV: Not ours"),
        (lambda: take("chr.auth", "reject", reason="Mistyped"), "CHR: Mistyped"),
        (lambda: advance("2026-12-21T19:30+01:00"), "by the close"),
        (lambda: (fund({THEIRS: -(10**9)}), take("brv.auth", "accept")), "Collateral Check"),
        (
            lambda: (Account.objects.filter(code=THEIRS).update(is_open=False), take("brv.auth", "accept")),
            "can no longer",
        ),
    ],
)
def test_a_rejection_a_missed_deadline_or_no_cover_leaves_the_whole_order(fcms, meanwhile, reason):
    send(notice(bunched(), (C1, "50%"), (THEIRS, "50%")))
    meanwhile()
    assert latest()["status"] == "rejected"
    assert reason in latest()["reason"]
    assert "GBP" not in latest()["reason"]
    assert take("brv.auth", "accept")["code"] == "wrong_status"
    assert positions(S1) == [("pay", 100 * M)]
    assert breaches() == {}


def test_the_executing_party_sends_notices_and_its_fcm_accepts_if_it_has_chosen_to(fcms):
    order = bunched()
    party = Api("party")
    assert [each["account"] for each in party.list("contracts/")] == [S1]
    assert party.list("trades/") == []
    assert party.list("margin/") == []
    assert "Only CHR itself" in messages(party.upload("allocation", notice(order, (HOUSE, "1%"))))
    sent = party.post("allocation/notices/", contract_id=order, parts=[{"account": C1, "percent": "10"}]).json()
    Api("chr.auth").put(f"take-up/settings/{S1}/", intraday=False, backloading=False)
    party.upload("allocation", notice(sent["remainder"], (C2, "100%")))
    assert sent["status"] == "done"
    assert latest("party")["awaiting"] == ["CHR"]
    assert take("party", "accept")["code"] == "forbidden"
    assert take("chr.input", "accept")["status"] == "done"
    assert positions(C2) == [("pay", 90 * M)]
    assert "It is carried out" in party.list("notices/")[0]["text"]


def test_operations_enters_a_written_notice_on_screen(funded):
    typed = {
        "form-TOTAL_FORMS": 3,
        "form-INITIAL_FORMS": 0,
        "form-0-account": C1.lower(),
        "form-0-notional": "60m",
        "form-1-account": C2,
    }
    client = browser("operations")
    path = f"/allocation/orders/{bunched()}/"
    assert b"Give a notional or a percent" in client.post(path, typed).content
    assert b"Part 2: It allocates" in client.post(path, typed | {"form-1-percent": "41"}).content
    assert client.post(path, typed | {"form-1-percent": "40"}).status_code == 302
    assert positions(C1) == [("pay", 60 * M)]
    assert positions(C2) == [("pay", 40 * M)]
    assert browser("brv.input").get(path).status_code == 404


def test_the_buffer_is_encumbered_by_an_order_and_released_by_its_allocation(fcms):
    def encumbered():
        return Cover.objects.get(account__code="CHR-RATES-B").requirement

    order = bunched()
    assert encumbered() == (whole := margin(S1)["requirement"]) > 0
    send(notice(order, (THEIRS, "75%")))
    assert encumbered() == whole
    take("brv.input", "accept")
    assert encumbered() == pytest.approx(whole / 4, abs=Decimal("0.02"))


@pytest.mark.thorough
def test_a_wrong_allocation_goes_back_across_a_holiday_and_may_then_be_over_allocated(fcms):
    set_clock("2026-12-23T10:00+01:00")
    send(notice(bunched(), (THEIRS, "100%")))
    take("brv.input", "accept")
    # The 24th, the 28th and the 29th are the three Business Days.
    advance("2026-12-29T18:00+01:00")
    asked = send_back("brv.input", THEIRS)
    assert asked["awaiting"] == ["CHR"]
    assert send_back("brv.input", THEIRS)["code"] == "already_asked"
    assert needs("chr.input") == [("Accept", "2026-12-30T19:30")]
    assert latest()["contract_id"] is None
    assert "CHR-" not in str(asked)
    assert take("chr.input", "accept")["status"] == "done"
    assert [each["is_overdue"] for each in Api("chr.input").list("allocation/orders/")] == [False]
    assert live(THEIRS) == []
    send(notice(live(S1)[0]["contract_id"], (C1, "120%"), (C2, "5000000")))
    assert [positions(each) for each in (C1, C2, S1)] == [[("pay", 120 * M)], [("pay", 5 * M)], [("receive", 25 * M)]]
    assert "exceeds" in messages(send(notice(live(S1)[0]["contract_id"], (C1, "26000000"))))
    advance("2026-12-30T10:00+01:00")
    paid = sum(Decimal(each["variation_margin"]) for each in Api("risk").list("margin/cash/", account=THEIRS))
    assert paid == 0
    assert breaches() == {}


@pytest.mark.whole_day
def test_an_upfront_that_has_been_paid_follows_a_return_and_the_next_allocation(funded):
    def total(account):
        names = ("variation_margin", "coupons", "upfronts")
        return sum(Decimal(each[name]) for each in Api("risk").list("margin/cash/", account=account) for name in names)

    clear(SWAP | {"account": S1, "upfront": "1000000", "upfront_date": "2026-12-22"})
    send(notice(live(S1)[0]["contract_id"], (C1, "100%")))
    advance("2026-12-22T10:00+01:00")
    send_back("chr.input", C1)
    send(notice(live(S1)[0]["contract_id"], (C2, "100%")))
    advance("2026-12-23T05:00+01:00")
    assert total(C1) == 0
    assert total(S1) == 0
    assert total(C2) == -total("BRV-RATES-H")
    assert breaches() == {}


def test_no_deadline_falls_on_a_day_on_which_nobody_can_answer(fcms):
    SpecialDay.objects.create(date="2026-12-22", kind="no_session")
    send(notice(bunched(), (THEIRS, "100%")))
    take("brv.input", "accept")
    assert send_back("brv.input", THEIRS)["due_at"].startswith("2026-12-23T19:30")


def test_what_cannot_be_returned(fcms):
    send(notice(bunched(), (C1, "50%"), (HOUSE, "50%")))
    clear(SWAP | {"account": C2})
    assert [send_back("chr.input", each)["code"] for each in (HOUSE, C2)] == ["not_allocated"] * 2
    assert send_back("brv.input", C1)["code"] == "not_found"
    set_clock("2026-12-28T00:00+01:00")
    assert "ended on Thu 24 Dec" in send_back("chr.input", C1)["message"]


@pytest.mark.thorough
def test_a_return_and_an_over_allocation_need_the_buffer(db):
    fund({"BRV-RATES-H": 10**9, C1: 10**9, "CHR-RATES-B": 10**7})
    send(notice(bunched(), (C1, "100%")))
    assert send_back("chr.input", C1)["status"] == "done"
    assert "client buffer is free" in messages(send(notice(live(S1)[0]["contract_id"], (C1, "1000%"))))
    send(notice(live(S1)[0]["contract_id"], (C1, "100%")))
    fund({"CHR-RATES-B": -(10**7)})
    assert send_back("chr.input", C1)["status"] == "rejected"
    assert positions(C1) == [("pay", 100 * M)]
    assert breaches() == {}


def test_waiting_notices_that_race_cannot_promise_an_order_twice(committed, fcms):
    order = bunched()
    parts = [{"account": THEIRS, "percent": "70"}]
    sent = race(
        *(
            lambda name=name: Api(name).post("allocation/notices/", contract_id=order, parts=parts).status_code
            for name in ("chr.input", "party")
        )
    )
    assert sorted(sent) == [201, 400]
    answers = race(*(lambda name=name: take(name, "accept").get("status") for name in ("brv.input", "brv.auth")))
    assert answers.count("done") == 1
    assert positions(THEIRS) == [("pay", 70 * M)]
    assert breaches() == {}


def test_a_suspension_account_is_opened_refused_or_lapses(db):
    def ask(party, name="chr.input", **changes):
        return (
            Api(name)
            .post(
                "allocation/suspension-requests/", **{"service": "RATES", "party": party, "lei": lei(party)} | changes
            )
            .json()
        )

    asked = [ask(party) for party in ("One", "Two", "Three")]
    refusals = [ask("One"), ask("Four", "alp.input"), ask("Four", lei="1" * 20), ask("Quillmere Asset Management")]
    assert [each["code"] for each in refusals] == ["already_asked", "not_an_fcm", "invalid", "already_open"]
    assert needs("operations") == [("Open", "2026-12-29T19:30")] * 3
    route = "allocation/suspension-requests/{id}/{verb}/".format
    assert Api("chr.auth").post(route(**asked[0], verb="open")).status_code == 403
    assert Api("operations").post(route(**asked[0], verb="open")).json()["account"] == "CHR-RATES-S2"
    browser("operations").post("/" + route(**asked[1], verb="refuse").replace("-requests", ""), {"reason": "Unknown"})
    set_clock("2026-12-29T19:29+01:00")
    advance("2026-12-29T19:30+01:00")
    assert [each["status"] for each in Api("chr.input").list("allocation/suspension-requests/")] == [
        "refused",
        "refused",
        "opened",
    ]
    assert b"Unknown" in browser("chr.input").get(f"/allocation/suspension/{asked[1]['id']}/").content


@pytest.mark.thorough
def test_a_defaulter_cannot_return_its_clients_contract(fcms):
    send(notice(bunched(), (THEIRS, "100%")))
    take("brv.input", "accept")
    asked = send_back("brv.input", THEIRS)
    declare("BRV")
    take("chr.input", "accept", asked)
    assert latest()["status"] == "rejected"
    assert len(live(THEIRS)) == 1
