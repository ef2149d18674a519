"""What a member can and cannot undo in a cycle, and the day by which its contracts are judged."""

import pytest

from tests.clearing.helpers.cycles import (
    MEMBERS,
    accepted,
    api,
    between,
    end_all,
    nominate,
    open_cycle,
    proposed,
    state,
    take,
)
from tests.house import Api, advance, browser, clear, live, messages, set_clock, work

pytestmark = [pytest.mark.usefixtures("ring", "db"), pytest.mark.steps("compression", "cycles")]


def matched(day):
    cycle = api("ALP").post("compression/cycles/", day=day, members=MEMBERS[1:]).json()["id"]
    for member in MEMBERS:
        assert api(member).upload("cycle", end_all(member, cycle))["status"] == "done"
    return cycle


@pytest.mark.thorough
def test_an_upfront_need_only_have_settled_by_the_cycles_day():
    clear(between("ALP", "BRV", upfront="1000", upfront_date="2026-12-22"))
    cycle = matched("2026-12-22")
    assert take("operations", cycle, "confirm")["status"] == "proposed"
    assert take("operations", accepted(cycle), "effect")["code"] == "too_early"
    assert state(cycle)["status"] == "accepted"
    set_clock("2026-12-22T02:00+01:00")
    advance("2026-12-22T04:00+01:00")
    assert take("operations", cycle, "effect")["status"] == "done"
    assert live("ALP-RATES-H") == []


@pytest.mark.whole_day
def test_a_members_election_and_orders_leave_what_it_has_accepted():
    api("ALP").put("compression/elections/ALP-RATES-H/", frequency="daily")
    take("operations", cycle := matched("2026-12-22"), "confirm")
    accepted(cycle)
    order = api("BRV").upload(
        "compression", [{"group": "G", "contract_id": each["contract_id"]} for each in live("BRV-RATES-H")]
    )
    assert f"ends in cycle {cycle}, which you have accepted" in str(messages(order))
    (found,) = [each for each in api("CHR").list("compression/opportunities/") if each["live"]]
    assert found["waiting"] == 2
    assert found["netting"]["contracts"] == 0
    advance("2026-12-22T18:31+01:00")
    assert state(cycle)["status"] == "done"


def test_a_cancelled_cycle_frees_its_contracts():
    take("operations", accepted(proposed()), "cancel", reason="Volatile markets")
    (found,) = [each for each in api("CHR").list("compression/opportunities/") if each["live"]]
    assert found["waiting"] == 0
    assert found["netting"]["contracts"] == 2


def test_a_member_withdraws_its_nominations_until_there_is_a_proposal():
    clear(between("ALP", "BRV", maturity_date="2033-12-23"), between("BRV", "ALP", maturity_date="2033-12-23"))
    nominate(cycle := open_cycle("operations", []), 0)
    assert b"Withdraw your nominations" in browser("chr.input").get(f"/compression/cycles/{cycle}/").content
    browser("chr.input").post(f"/compression/cycles/{cycle}/withdraw/")
    assert [(each["status"], each["nominated"]) for each in state(cycle, "chr.input")["parts"]] == [("invited", 0)]
    assert Api("chr.input").list("audit/")[0]["action"] == "cycle.withdrawn"
    assert take("chr.input", cycle, "withdraw")["code"] == "nothing_nominated"
    take("operations", cycle, "optimise")
    work()
    assert [each["status"] for each in state(cycle)["parts"]] == ["submitted", "submitted", "untouched"]
    assert take("alp.input", cycle, "withdraw")["code"] == "wrong_status"


def test_the_history_gives_tolerances_in_words():
    cycle = open_cycle("operations", [])
    take("alp.input", cycle, "nominate", everything=True, tolerances={"USD": {"0-2Y": "5000"}, "EUR": {}})
    assert (
        Api("alp.view").list("audit/")[0]["summary"]
        == f"Nominated 2 contracts for multilateral cycle {cycle}, with the tolerances USD 5,000.00 in 0-2Y"
    )


@pytest.mark.parametrize(
    ("column", "stated"),
    [("account", "BRV-RATES-H"), ("direction", "pay"), ("rate_pct", "4.01"), ("compression_id", "ABC")],
)
def test_a_row_that_describes_another_contract_than_it_names_is_refused(column, stated):
    refused = api("ALP").upload("cycle", end_all("ALP", open_cycle(), **{column: stated}))
    assert [each["column"] for each in refused["errors"]] == [column]
