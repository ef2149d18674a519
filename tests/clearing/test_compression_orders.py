from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearing.compression.rules import netting, planning
from portal import job_runner
from portal.models import Job
from tests.clearing.helpers.blending_offline import TERMS
from tests.house import (
    CDS,
    NDF,
    SWAP,
    Api,
    advance,
    breaches,
    browser,
    clear,
    live,
    messages,
    moment,
    positions,
    race,
    rows_in,
    set_clock,
    work,
)

pytestmark = pytest.mark.steps("compression")

SOLD = CDS | {"direction": "sell", "notional": "4000000"}
RECEIVED = SWAP | {"direction": "receive", "notional": "4000000"}


def group(*accounts, name="G", **columns):
    return [
        {"group": name, "contract_id": each["contract_id"]} | columns for account in accounts for each in live(account)
    ]


def order(rows):
    return Api("alp.input").upload("compression", rows)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("sold", "left"),
    [("4000000", [("buy", 16_000_000)]), ("20000000", []), ("20000000.01", [("sell", Decimal("0.01"))])],
)
def test_cds_net_at_once_to_bought_less_sold(funded, sold, left):
    clear(CDS, CDS, SOLD | {"notional": sold})
    assert order(group("ALP-CDS-H"))["status"] == "done"
    assert positions("ALP-CDS-H") == left
    assert len(live("BRV-CDS-H")) == 3
    assert breaches() == {}


def test_the_result_shows_its_ancestry_and_is_published_with_the_new_stock(funded):
    clear(CDS, SOLD)
    rows = group("ALP-CDS-H", result_direction="buy", result_notional="6000000")
    order(rows)
    api = Api("alp.view")
    survivor = live("ALP-CDS-H")[0]["contract_id"]
    (parents,) = api.get(f"contracts/{survivor}/ancestry/").json()["ancestors"]
    assert parents["contracts"] == [row["contract_id"] for row in rows]
    reports = {each["name"]: rows_in(api.get(f"reports/{each['id']}/download/")) for each in api.list("reports/")}
    assert [(row["action"], row["direction"], row["notional"]) for row in reports["Compression Results File"]] == [
        ("terminated", "buy", "10000000.00"),
        ("terminated", "sell", "4000000.00"),
        ("created", "buy", "6000000.00"),
    ]
    assert [row["contract_id"] for row in reports["Cleared Trades Report"]] == [survivor]
    assert "ended already" in messages(order(rows))


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("second", "columns", "reason"),
    [
        (SOLD | {"account": "ALP-CDS-C1"}, {}, "different accounts"),
        (SOLD | {"maturity_date": "2030-12-20"}, {}, "different terms"),
        (SOLD | {"rate_pct": "5"}, {}, "different terms"),
        (SOLD | {"seniority": "sub"}, {}, "different terms"),
        (SOLD | {"upfront": "100", "upfront_date": "2026-12-22"}, {}, "settles on 2026-12-22"),
        (SOLD, {"result_notional": "14000000"}, "net to buy EUR 6,000,000.00"),
        (SOLD, {"result_direction": "sell", "result_notional": "6000000"}, "states the result as sell"),
        (SOLD, {"result_direction": "none"}, "states the result as none"),
    ],
)
def test_a_group_falls_whole_and_the_others_go_on(funded, second, columns, reason):
    clear(CDS, second)
    bad = group("ALP-CDS-H", "ALP-CDS-C1", name="BAD", **columns)
    clear(*[CDS | {"reference": "Korvath Stahl AG"}] * 2)
    good = group("ALP-CDS-H")[-2:]
    done = order(bad + good)
    assert done["status"] == "done"
    assert done["accepted"] == 1
    assert reason in messages(done)
    still_live = {row["contract_id"] for row in group("ALP-CDS-H", "ALP-CDS-C1")}
    assert {row["contract_id"] for row in bad} <= still_live
    assert ("buy", 20_000_000) in positions("ALP-CDS-H")


def test_a_contract_named_twice_or_another_members_refuses_its_group(funded):
    clear(CDS, SOLD)
    ours = group("ALP-CDS-H")
    assert "named on row 2 too" in messages(order(ours + ours[:1]))
    assert "You have no contract" in messages(order(ours + group("BRV-CDS-H")))
    assert "different members" in messages(Api("operations").upload("compression", ours + group("BRV-CDS-H")))
    assert len(live("ALP-CDS-H")) == 2


def test_different_rates_and_unallocated_orders_do_not_net(funded):
    clear(SWAP, RECEIVED | {"rate_pct": "3.3"}, *[SWAP | {"account": "CHR-RATES-S1"}] * 2)
    assert "different rates, 3.25 and 3.3" in messages(order(group("ALP-RATES-H")))
    assert "one known party" in messages(Api("chr.input").upload("compression", group("CHR-RATES-S1")))


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("now", "is_in_time"),
    [
        ("2026-12-22T09:14+01:00", False),
        ("2026-12-22T09:15+01:00", True),
        ("2026-12-22T19:00+01:00", True),
        ("2026-12-22T19:01+01:00", False),
        ("2026-12-25T12:00+01:00", False),
        # The clocks go forward over Easter 2027: 19:00 in Paris is 18:00 UTC before it, and 17:00 after.
        ("2027-03-25T17:59+00:00", True),
        ("2027-03-25T18:01+00:00", False),
        ("2027-03-29T12:00+00:00", False),
        ("2027-03-30T07:14+00:00", False),
        ("2027-03-30T07:15+00:00", True),
        ("2027-03-30T16:59+00:00", True),
        ("2027-03-30T17:01+00:00", False),
    ],
)
def test_a_cds_order_outside_its_window_has_no_effect_and_is_told_so(funded, now, is_in_time):
    clear(CDS, SOLD)
    set_clock(now)
    done = order(group("ALP-CDS-H"))
    assert ("has no effect" not in messages(done)) == is_in_time
    assert (len(live("ALP-CDS-H")) == 1) == is_in_time
    assert len(Api("alp.input").list("compression/runs/")) == is_in_time


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("now", "runs_at"),
    [
        ("2026-12-22T17:59-05:00", "2026-12-22T18:00-05:00"),
        ("2026-12-22T18:01-05:00", "2026-12-23T18:00-05:00"),
        ("2026-12-24T18:01-05:00", "2026-12-28T18:00-05:00"),
        # New York changes its clocks on 14 March 2027, two weeks before Paris.
        ("2027-03-12T22:59+00:00", "2027-03-12T23:00+00:00"),
        ("2027-03-12T23:01+00:00", "2027-03-15T22:00+00:00"),
        ("2027-03-15T21:59+00:00", "2027-03-15T22:00+00:00"),
        ("2027-03-15T22:01+00:00", "2027-03-16T22:00+00:00"),
    ],
)
def test_swaps_and_ndfs_run_at_18_00_new_york_and_a_late_order_joins_the_next_day(funded, now, runs_at):
    clear(SWAP, RECEIVED, NDF, NDF)
    set_clock(now)
    order(group("ALP-RATES-H") + group("ALP-FX-H", name="FX"))
    advance((moment(runs_at) - timedelta(minutes=1)).isoformat())
    assert len(live("ALP-RATES-H")) == len(live("ALP-FX-H")) == 2
    advance(runs_at)
    assert positions("ALP-RATES-H") == [("pay", 6_000_000)]
    assert positions("ALP-FX-H") == [("buy", 10_000_000)]


def test_the_time_that_counts_is_when_the_order_arrived_not_when_a_worker_took_it(funded):
    clear(SWAP, RECEIVED)
    set_clock("2026-12-21T17:59-05:00")
    Api("alp.input").send("compression", group("ALP-RATES-H"))
    advance("2026-12-21T18:01-05:00")
    assert positions("ALP-RATES-H") == [("pay", 6_000_000)]


def test_a_waiting_order_can_be_cancelled(funded):
    clear(SWAP, RECEIVED)
    order(group("ALP-RATES-H"))
    assert "Cancel that run first" in messages(order(group("ALP-RATES-H")))
    api = Api("alp.input")
    (run,) = api.list("compression/runs/", status="scheduled")
    assert api.post(f"compression/runs/{run['id']}/cancel/").json()["status"] == "cancelled"
    advance("2026-12-22T01:00+01:00")
    assert len(live("ALP-RATES-H")) == 2


@pytest.mark.whole_day
def test_an_order_whose_contracts_went_meanwhile_is_tried_once_and_reported(funded):
    clear(SWAP, RECEIVED)
    api = Api("alp.input")
    api.put("compression/elections/ALP-RATES-H/", frequency="daily")
    set_clock("2026-12-22T08:00+01:00")
    order(group("ALP-RATES-H"))
    advance("2026-12-23T01:00+01:00")
    (run,) = api.list("compression/runs/", kind="ad_hoc")
    assert run["status"] == "done"
    assert run["terminated"] == 0
    assert "ended already" in rows_in(api.get(f"compression/runs/{run['id']}/results/"))[0]["reason"]
    assert positions("ALP-RATES-H") == [("pay", 6_000_000)]


def test_ticked_contracts_are_grouped_previewed_and_confirmed(funded):
    clear(CDS, SOLD, CDS, CDS | {"rate_pct": "5"})
    client = browser("alp.input")
    names = [row["contract_id"] for row in group("ALP-CDS-H")]
    page = client.post("/compression/from-blotter/", {"ticked": [*names[:2], names[3]]}).url
    work()
    assert b"2 contracts in 1 group net to 1. 1 group refused." in client.get(page).content
    assert len(live("ALP-CDS-H")) == 4
    client.post(f"{page}confirm/")
    work()
    assert positions("ALP-CDS-H") == [("buy", 6_000_000), ("buy", 10_000_000), ("buy", 10_000_000)]


@pytest.mark.thorough
def test_two_orders_racing_for_the_same_contracts_net_them_once(committed, funded):
    clear(CDS, SOLD)
    for _ in range(3):
        Api("alp.input").send("compression", group("ALP-CDS-H"))
    race(*[lambda number=job.pk: job_runner.run(number) for job in Job.objects.filter(status="pending")])
    assert sorted(each["status"] for each in Api("alp.input").list("uploads/")) == ["done", "rejected", "rejected"]
    assert positions("ALP-CDS-H") == [("buy", 6_000_000)]


holdings = st.builds(
    netting.Holding,
    name=st.uuids().map(str),
    numbers=st.just([0]),
    gross=st.just(5),
    traded=st.just(date(2026, 12, 21)),
    account=st.sampled_from("HC"),
    terms=st.sampled_from(list(TERMS.values())[:2]),
    rate=st.sampled_from([-1, 2]),
    position=st.integers(-5, 5).filter(bool),
    desk=st.sampled_from(["", "A", "B"]),
)


@given(st.lists(holdings, max_size=30), st.booleans())
def test_automatic_groups_are_disjoint_valid_and_leave_nothing_more_to_net(book, by_desk):
    day = moment("2026-12-21").date()
    groups = [step.ends for step in planning.plan(book, day, by_desk=by_desk, excluded_desks={"B"}).steps]
    grouped = [each for group in groups for each in group]
    assert len({each.name for each in grouped}) == len(grouped)
    assert all(each.desk != "B" for each in grouped)
    assert all(
        len({(each.account, each.compression_id, each.rate, by_desk and each.desk) for each in group}) == 1
        for group in groups
    )
    after = [each for each in book if each not in grouped and each.desk != "B"] + [group[0] for group in groups]
    assert len({(each.account, each.compression_id, each.rate, by_desk and each.desk) for each in after}) == len(after)


def test_netting_on_the_eve_of_a_cds_coupon_keeps_that_coupon(funded):
    clear(CDS, SOLD)
    set_clock("2028-06-19T10:00+02:00")
    clear(CDS)
    rows = group("ALP-CDS-H")
    assert "does not pay the coupon of 2028-06-20" in messages(order(rows))
    order(rows[:2])
    schedule = Api("alp.input").get(f"contracts/{live('ALP-CDS-H')[-1]['contract_id']}/schedule/").json()
    # 92 days from 20 March, at 1% on 6m.
    assert [each["amount"] for each in schedule if each["payment_date"] == "2028-06-20"] == ["15333.33"]
