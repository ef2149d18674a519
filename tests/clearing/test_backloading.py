"""CDS Procedures 5.2, through the real timetable."""

import json
from decimal import Decimal

import pytest
from django.core.management import call_command
from hypothesis import given
from hypothesis import strategies as st

from clearing.backloading.rules import failure
from clearing.takeup.models import Setting
from portal.models import Account, Member, SpecialDay
from tests.clearing.helpers.backloading import choose_all, cycle, gold, record, statuses, take, transactions
from tests.house import (
    CDS,
    SWAP,
    Api,
    add_member,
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

pytestmark = pytest.mark.steps("backloading", "morning call", "registration")

SEVEN = [("CM1", "CM2"), ("CM1", "CM3"), ("CM2", "CM4"), ("CM5", "CM6"), ("CM6", "CM7"), ("CM5", "CM7")]


def remove(name, trade_id):
    answer = Api(name).post(f"backloading/transactions/{transactions()[trade_id]['id']}/remove/").json()
    return answer.get("code") or answer["status"]


def report(name, slug):
    api = Api(name)
    return api.get(f"reports/{api.list('reports/', report=slug)[0]['id']}/download/")


def daily(*rows):
    return Api("source").upload("backloading", list(rows))


@pytest.mark.thorough
def test_a_week_from_gold_records_to_novation(funded):
    rows = [record(n, notional=n * 10**6) for n in range(1, 7)]
    done = gold(*rows, record(7, account="ALP-CDS-C1"), record(8, second="XYZ"), SWAP | {"trade_id": "G9"})
    assert "It starts the weekly" in done["summary"]
    assert [each["row"] for each in done["warnings"]] == [9, 10]
    assert needs("brv.input") == [("Choose", "2026-12-22T17:00")]
    assert needs("chr.input") == []
    assert transactions("chr.input") == {}
    theirs = content(report("brv.input", "clearing-eligibility"))
    assert b"ALP-" not in theirs
    assert b"house legs only" in theirs
    assert "6 transactions chosen" in Api("brv.input").upload("eligibility", theirs)["summary"]
    alp = Api("alp.input")
    ours = rows_in(report("alp.input", "clearing-eligibility"))
    alp.upload("eligibility", ours[4:])
    assert alp.upload("eligibility", theirs.splitlines()[0])["summary"].startswith("0 transactions chosen")
    alp.upload("eligibility", ours[:5])
    assert "The notional of G1 is not as" in messages(alp.upload("eligibility", [ours[0] | {"notional": "5"}]))
    assert "is not in your report" in messages(alp.upload("eligibility", [ours[0] | {"trade_id": "G99"}]))
    assert needs("alp.auth") == []

    advance("2026-12-22T17:00:01+01:00")
    assert "It took reports until Tue 22 Dec 2026 17:00" in messages(alp.upload("eligibility", ours))
    gold(*rows[:4], rows[5])
    advance("2026-12-23T08:00+01:00")
    matched = [(each["trade_id"], each["status"]) for each in rows_in(report("alp.input", "dtcc-matching"))]
    assert matched == [("G1", "matched"), ("G2", "matched"), ("G3", "matched"), ("G4", "matched"), ("G5", "left out")]
    (simulated,) = rows_in(report("alp.input", "simulation-margin"))
    (asked,) = alp.post("margin/what-if/", account="ALP-CDS-H", trades=rows[:4]).json()["results"]
    assert simulated["requirement_now"] == "0.00"
    assert Decimal(simulated["requirement"]) == pytest.approx(Decimal(asked["after"]["requirement"]), abs=1)

    assert [remove(name, "G4") for name in ("alp.input", "alp.auth", "chr.input")] == [
        "matched",
        "already_asked",
        "not_found",
    ]
    assert needs("brv.input")[-1] == ("Answer", "2026-12-23T11:00")
    assert remove("brv.input", "G4") == "rejected"
    assert remove("alp.input", "G2") == "matched"
    advance("2026-12-23T11:00:01+01:00")
    assert remove("brv.input", "G2") == "too_late"
    assert take("brv.input", "report-error", reason="Late")["code"] == "wrong_status"
    advance("2026-12-23T12:00+01:00")
    assert cycle()["status"] == "irrevocable"
    assert take("operations", "cancel", reason="Late")["code"] == "wrong_status"
    gold(*rows[:2], rows[2] | {"notional": "7"})
    advance("2026-12-24T09:04+01:00")
    assert statuses()["G2"] == "pre-registered"
    assert statuses()["G3"] == "rejected"
    assert live("ALP-CDS-H") == []
    advance("2026-12-24T09:05+01:00")
    assert positions("BRV-CDS-H") == [("sell", 10**6), ("sell", 2 * 10**6)]
    assert live("BRV-CDS-H")[0]["trade_date"] == "2026-09-01"
    assert {each["state"] for each in cycle()["timeline"]} == {"done"}
    assert breaches() == {}
    assert b"Novated" in browser("alp.view").get(f"/backloading/{cycle()['id']}/").content


@pytest.mark.thorough
def test_a_holiday_puts_the_week_back_and_the_house_can_cancel_on_an_error(funded):
    set_clock("2026-12-24T19:00+01:00")
    SpecialDay.objects.create(date="2026-12-28", kind="no_clearing")
    assert "It starts" not in gold(record(1))["summary"]
    advance("2026-12-29T09:30+01:00")
    # Tuesday, Wednesday, Thursday, and past New Year's Day and the weekend.
    assert [each["at"][:10] for each in cycle()["timeline"]] == [
        "2026-12-29",
        "2026-12-30",
        *["2026-12-31"] * 3,
        *["2027-01-04"] * 3,
    ]
    choose_all("ALP", "BRV")
    set_clock("2026-12-31T07:59+01:00")
    advance("2026-12-31T10:00+01:00")
    take("brv.input", "report-error", reason="We chose two")
    assert needs("operations") == [("Decide", "2026-12-31T12:00")]
    assert take("alp.auth", "cancel", reason="No")["code"] == "forbidden"
    assert take("operations", "cancel", reason="Our error")["status"] == "cancelled"
    assert statuses() == {"G1": "rejected"}
    set_clock("2027-01-04T02:00+01:00")
    advance("2027-01-04T10:00+01:00")
    assert live("ALP-CDS-H") == []
    assert statuses() == {"G1": "eligible"}
    assert breaches() == {}


@pytest.mark.thorough
def test_the_filings_seven_members_through_the_real_cycle(db):
    for number in range(1, 8):
        add_member(f"CM{number}")
    Member.objects.filter(code="CM1").update(bank_pays=False)
    gold(*(record(number, *pair) for number, pair in enumerate(SEVEN, start=1)))
    choose_all(*(f"CM{number}" for number in range(1, 8)))
    for day, until in ((23, "12:00"), (24, "10:00")):
        set_clock(f"2026-12-{day}T02:00+01:00")
        advance(f"2026-12-{day}T{until}+01:00")
    assert list(statuses().values()) == ["rejected"] * 3 + ["novated"] * 3
    assert ["You missed" in transactions(name)["G1"]["reason"] for name in ("cm1.input", "cm2.input")] == [True, False]
    assert Api("treasury").list("collateral/calls/", status="due") == []
    assert breaches() == {}
    assert "Backloading Failure of CM1: 3" in str(Api("risk").list("notices/"))


def test_the_worked_example(public, capsys):
    call_command("calc", "backloading-failure", path := public.parent / "examples" / "backloading-failure.json")
    assert json.loads(capsys.readouterr().out) == json.loads(path.read_text())["expected"]


def test_a_failure_runs_down_a_chain_of_any_length(tmp_path, capsys):
    trades = [{"id": f"T{n}", "members": [f"M{n}", f"M{n + 1}"]} for n in range(5000) if n != 4997]
    (path := tmp_path / "case.json").write_text(json.dumps({"failed": ["M0", "Nobody"], "trades": trades[::-1]}))
    call_command("calc", "backloading-failure", path)
    assert json.loads(capsys.readouterr().out)["novated"] == ["T4999", "T4998"]


@given(st.sets(st.integers(0, 9)), st.lists(st.sets(st.integers(0, 9), min_size=1, max_size=2)))
def test_removal_equals_applying_the_filed_paragraph_until_nothing_changes(failed, pairs):
    reached = set(failed)
    for _ in pairs:
        reached = reached.union(*(pair for pair in pairs if pair & reached))
    assert failure.removed_by_failure(failed, pairs) == [bool(pair & reached) for pair in pairs]


@pytest.mark.thorough
def test_the_daily_cycle_takes_client_legs_and_closes_at_1930(funded):
    set_clock("2026-12-24T10:00+01:00")
    Setting.objects.update(backloading=False)
    client = {"account": "CHR-CDS-C1"}
    done = daily(
        record(1, **client), record(2, **client), record(3, **client), record(4), record(5), SWAP | {"trade_id": "S"}
    )
    assert done["summary"] == "0 trades cleared, 5 waiting to be backloaded, 1 rejected."
    assert messages(done) == "Only CDS can be backloaded."
    assert Api("alp.input").send("backloading", [record(6)]).status_code == 403
    asked = {each["trade_id"]: each["id"] for each in Api("chr.input").list("take-up/consents/")}
    Api("chr.input").post(f"take-up/consents/{asked['G1']}/accept/")
    Api("chr.input").post(f"take-up/consents/{asked['G2']}/reject/")
    assert remove("chr.input", "G3") == "wrong_status"
    assert remove("alp.input", "G4") == "waiting"
    assert remove("brv.input", "G4") == "rejected"
    advance("2026-12-24T19:30+01:00")
    assert list(statuses().values()) == ["irrevocable", "rejected", "rejected", "rejected", "irrevocable"]
    assert remove("alp.input", "G5") == "wrong_status"
    Account.objects.filter(code="ALP-CDS-H").update(is_open=False)
    advance("2026-12-28T09:05+01:00")
    assert statuses()["G1"] == "novated"
    assert transactions("brv.input")["G5"]["reason"] == "ALP's account is closed to new trades."
    set_clock("2026-12-28T19:31+01:00")
    daily(record(7, "CHR"))
    assert cycle()["start"] == "2026-12-29"
    assert breaches() == {}


@pytest.mark.thorough
def test_a_failure_crosses_from_the_daily_cycle_to_the_weekly_one(db):
    fund({"ALP-CDS-H": 10**8, "BRV-CDS-H": 10**8})
    Member.objects.filter(code="CHR").update(bank_pays=False)
    gold(record(1))
    choose_all("ALP", "BRV")
    set_clock("2026-12-23T07:59+01:00")
    advance("2026-12-23T12:00+01:00")
    daily(record(2, "CHR"))
    advance("2026-12-24T09:05+01:00")
    assert [each["status"] for each in Api("brv.input").list("trades/")] == ["rejected"] * 2
    assert breaches() == {}


def test_an_fcm_clients_margin_is_called_and_is_not_swept_before_it_is_used(db):
    fund({"BRV-CDS-H": 10**8})
    daily(record(1, account="CHR-CDS-C1"))
    advance("2026-12-22T10:00+01:00")
    (call,) = Api("chr.input").list("collateral/calls/")
    assert statuses() == {"G1": "novated"}
    assert Decimal(call["amount"]) == margin("CHR-CDS-C1")["requirement"]


def test_an_fcm_whose_client_cash_is_unpaid_at_0905_has_failed(funded):
    clear(CDS | {"account": "CHR-CDS-C1", "rate_pct": 5})
    Member.objects.filter(code="CHR").update(bank_pays=False)
    daily(record(1, "CHR"))
    advance("2026-12-22T09:05+01:00")
    assert statuses() == {"G1": "rejected"}


@pytest.mark.thorough
def test_a_record_that_differs_from_a_trade_with_its_id(funded):
    clear(SWAP | {"trade_id": "G1", "account": "CHR-RATES-H"})
    assert "cannot be backloaded" in messages(daily(record(2), record(3), record(4, account="CHR-CDS-S1")))
    gold(record(1), record(2, notional=5), record(3))
    assert statuses() == {"G1": "ineligible", "G2": "ineligible"}
    advance("2026-12-22T09:05+01:00")
    assert [each["trade_id"] for each in live("ALP-CDS-H")] == ["G3"]


@pytest.mark.whole_day
def test_contingency_stands_in_for_variation_margin_until_the_first_intraday_call(funded):
    daily(record(1, rate_pct=5))
    advance("2026-12-22T11:24+01:00")
    value = Decimal(Api("alp.input").get(f"contracts/{live('ALP-CDS-H')[0]['contract_id']}/valuation/").json()["value"])
    assert margin("ALP-CDS-H")["contingency_variation"] == -value > 10**5
    advance("2026-12-22T11:25+01:00")
    owed = {
        each["account"]: (each["round"], Decimal(each["amount"])) for each in Api("treasury").list("collateral/calls/")
    }
    assert owed == {"ALP-CDS-H": ("first", -value), "BRV-CDS-H": ("first", value)}
    assert margin("ALP-CDS-H")["contingency_variation"] == pytest.approx(0, abs=Decimal("0.01"))
    assert breaches() == {}
    advance("2026-12-23T05:00+01:00")
    (cash,) = Api("alp.input").list("margin/cash/", date="2026-12-23")
    assert Decimal(cash["variation_margin"]) == Decimal(cash["value"]) - value
    assert breaches() == {}
    assert b"Paid on backloaded contracts" in browser("alp.view").get(f"/margin/cash/{cash['id']}/").content


@pytest.mark.thorough
@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(("choice", "left"), [("off", [1, 2, 2, 3, 10]), ("cycle", [2, 2, 4, 10]), ("all", [2, 2, 14])])
def test_backloading_compression_goes_by_the_election(funded, choice, left):
    other = CDS | {"rate_pct": "5", "notional": 2 * 10**6}
    clear(CDS, other, other)
    api = Api("alp.input")
    api.put("compression/elections/ALP-CDS-H/", frequency="off", backloading=choice)
    assert (
        api.put("compression/elections/ALP-FX-H/", frequency="off", backloading="all").json()["code"]
        == "not_backloaded"
    )
    daily(record(1, notional=10**6), record(2, notional=3 * 10**6))
    advance("2026-12-22T09:05+01:00")
    assert [size / 10**6 for _, size in positions("ALP-CDS-H")] == left
    assert len(live("BRV-CDS-H")) == 5
    assert breaches() == {}
