"""Blending's weekly run: what it books, proves and charges."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal

import pytest

from clearing.compression.rules import blending
from clearing.compression.services import automatic, orders
from clearing.fees.models import Plan, Subscription
from portal.models import House, Member, SpecialDay
from tests.clearing.helpers.blending import ACCOUNT, BLENDED, CASES, TRADES, order, shape, wednesday_night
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
    margin,
    messages,
    race,
    rows_in,
    set_clock,
    work,
)

pytestmark = pytest.mark.steps("compression")


@pytest.mark.whole_day
def test_chosen_contracts_blend_on_wednesday_with_a_proof_and_a_fee_and_nothing_gained_or_lost(funded):
    clear(*TRADES)
    Subscription.objects.create(member=Member.objects.get(code="ALP"), plan=Plan.objects.get(name="High Turnover"))
    api = Api("alp.input")
    done = api.upload("compression", order())
    assert (
        "6 contracts in 2 groups net to 3. The blending fee is USD 600.00. RATES blends at the cut-off, Wed 23 Dec"
        in done["summary"]
    )
    assert "No fewer contracts" in messages(done)
    wednesday_night("2026-12-22")
    assert len(live(ACCOUNT)) == 8
    wednesday_night()
    assert shape(live(ACCOUNT)) == BLENDED
    (run,) = api.list("compression/runs/")
    assert [Decimal(each) for each in run["margins"][ACCOUNT]] == [margin(ACCOUNT)["requirement"]] * 2
    flows = rows_in(api.get(f"compression/runs/{run['id']}/proof/"))
    # 2.1m a year, over the 366 days to 17 March 2028.
    first = next(row for row in flows if row["flow"] == "fixed")
    assert first["date"] == "2028-03-21"
    assert Decimal(first["before"]) == -2_135_000
    assert Decimal(first["after"]) == -2_135_000
    assert Counter(row["flow"] for row in flows) == {"margin": 1, "fixed": 11, "floating notional": 11}
    assert [each["total"] for each in api.list("fees/")] == ["600.00"]
    assert [each["amount"] for each in api.list("collateral/ledger/", book="fees_due")] == ["-600.00"]
    page = browser("alp.view").get(f"/compression/runs/{run['id']}/").content.decode()
    assert all(text in page for text in ("6 contracts became 3", 'class="chart"', "Proof", "600.00"))
    set_clock("2026-12-24T03:00+01:00")
    advance("2026-12-24T04:00+01:00")
    assert sum(Decimal(each["variation_margin"]) for each in Api("risk").list("margin/cash/", date="2026-12-24")) == 0
    assert breaches() == {}


@pytest.mark.thorough
def test_an_election_nets_for_nothing_then_blends_on_wednesday_and_says_what_it_skipped(funded):
    clear(
        *TRADES,
        TRADES[0],
        TRADES[0] | {"direction": "receive"},
        TRADES[0] | {"desk": "OPTIONS"},
        TRADES[0] | {"upfront": "5", "upfront_date": "2027-01-04"},
    )
    api = Api("alp.input")
    assert api.put(
        f"compression/elections/{ACCOUNT}/", frequency="daily", blend=True, excluded_desks=["OPTIONS"]
    ).json()["blend"]
    assert (
        api.put("compression/elections/ALP-CDS-H/", frequency="daily", blend=True).json()["code"]
        == "blending_not_offered"
    )
    for day, count in (("2026-12-22", 10), ("2026-12-23", 7)):
        set_clock(f"{day}T08:59+01:00")
        advance(f"{day}T09:00+01:00")
        assert len(live(ACCOUNT)) == count
    assert [(each["terminated"], each["total"]) for each in api.list("fees/")] == [(6, "750.00")]
    reasons = Counter(
        row["reason"][:18]
        for row in rows_in(api.get(f"compression/runs/{api.list('compression/runs/')[0]['id']}/skipped/"))
    )
    assert reasons == {"The election leave": 1, "The upfront of it ": 1, "No fewer contracts": 2}


@pytest.mark.thorough
def test_last_quarters_activity_lowers_the_fee(funded):
    clear(*[SWAP | {"notional": 1000, "rate_pct": 3 + n % 2} for n in range(375)])
    Api("alp.input").upload("compression", order())
    wednesday_night()
    set_clock("2027-01-04T10:00+01:00")
    clear(SWAP, SWAP | {"account": "ALP-RATES-C1"}, SWAP | {"account": "ALP-RATES-C1", "rate_pct": 4})
    fees = {
        each["account"]: each["blending"]["fee"]
        for each in Api("alp.view").list("compression/opportunities/")
        if each["blending"]
    }
    # 375 cleared and 375 blended make 250 a month. The client has no activity of its own.
    assert fees == {ACCOUNT: "200.00", "ALP-RATES-C1": "250.00"}


def test_a_blend_waits_for_wednesday_untouched_by_an_election_and_is_charged_on_that_day(funded):
    clear(*TRADES[:3], TRADES[0], TRADES[0])
    api = Api("alp.input")
    (found,) = [each["blending"] for each in api.list("compression/opportunities/") if each["live"]]
    assert found["fee"] == "625.00"
    assert found["fee_after_netting"] == "375.00"
    api.put(f"compression/elections/{ACCOUNT}/", frequency="daily")
    api.upload("compression", order())
    set_clock("2026-12-22T08:59+01:00")
    advance("2026-12-22T09:00+01:00")
    wednesday_night()
    (line,) = api.list("collateral/ledger/", book="fees_due")
    assert len(live(ACCOUNT)) == 1
    assert line["value_date"] == "2026-12-23"
    assert line["amount"] == "-625.00"


def test_a_blend_waits_a_week_if_its_wednesday_closes_and_none_runs_once_switched_off(funded):
    clear(*TRADES[:3])
    Api("alp.input").upload("compression", order())
    SpecialDay.objects.create(date="2026-12-23", kind="no_clearing")
    wednesday_night("2026-12-24")
    assert Api("alp.view").list("compression/runs/")[0]["runs_at"].startswith("2026-12-31T00:00")
    House.objects.update(offers_blending=False)
    wednesday_night("2026-12-30")
    assert len(live(ACCOUNT)) == 3
    assert "does not blend" in messages(Api("alp.input").upload("compression", order()))


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("mistake", "finding"),
    [
        (lambda size, rate: [(size, rate + Decimal("1e-8"))], "the fixed flow of 2028-03-21"),
        (lambda size, rate: [(size * 2, rate / 2)], "the floating notional flow"),
    ],
)
def test_the_proof_stops_broken_arithmetic_and_lets_the_other_groups_through(funded, monkeypatch, mistake, finding):
    clear(*TRADES[:6])
    Api("alp.input").upload("compression", order())
    right = blending.blend
    monkeypatch.setattr(
        blending, "blend", lambda *given: mistake(*legs[0]) if len(legs := right(*given)) == 1 else legs
    )
    wednesday_night()
    assert shape(live(ACCOUNT)) == sorted([(str(year), *rest) for year, *rest in CASES[:3]] + BLENDED[1:3])
    assert f"The proof failed: {finding}" in Api("operations").list("notices/")[0]["text"]
    assert [each["terminated"] for each in Api("alp.view").list("fees/")] == [3]
    assert breaches() == {}


def test_forwards_blend_and_keep_both_currency_amounts(funded):
    clear(
        NDF,
        NDF | {"direction": "sell", "notional": "3000000.01", "forward_rate": "91.37"},
        NDF | {"direction": "sell", "notional": "1999999", "forward_rate": "89"},
    )

    def amounts():
        totals = defaultdict(Decimal)
        for each in live("ALP-FX-H"):
            size = Decimal(each["notional"]) * (1 if each["direction"] == "buy" else -1)
            totals["USD"] += size
            totals["INR"] += size * Decimal(each["forward_rate"])
        return totals

    before = amounts()
    assert Api("alp.input").post("compression/opportunities/", account="ALP-FX-H", blend=True).status_code == 201
    work()
    wednesday_night()
    assert len(live("ALP-FX-H")) == 2
    assert amounts() == pytest.approx(before, abs=Decimal("0.005"))
    assert breaches() == {}


def test_a_member_flags_a_result_and_operations_answers(funded):
    clear(CDS, CDS)
    api = Api("alp.input")
    staff = Api("operations")
    api.post("compression/opportunities/", account="ALP-CDS-H")
    work()
    route = f"compression/runs/{api.list('compression/runs/')[0]['id']}/"
    assert [
        Api(name).post(route + "query/", text="We have 19m.").status_code
        for name in ("brv.input", "alp.input", "alp.auth")
    ] == [404, 201, 409]
    assert [each["action"] for each in staff.list("needs/")] == ["Answer"]
    answer = f"compression/queries/{staff.list('compression/queries/')[0]['id']}/answer/"
    assert [each.post(answer, text="T2 is 10m.").status_code for each in (api, staff, staff)] == [403, 200, 409]
    assert b"T2 is 10m." in browser("alp.view").get(f"/{route}").content


@pytest.mark.thorough
def test_an_order_and_the_morning_run_cannot_both_have_a_contract(committed, funded):

    clear(*TRADES[:3])
    Api("alp.input").put(f"compression/elections/{ACCOUNT}/", frequency="weekly", blend=True)
    Api("alp.input").upload("compression", order())
    set_clock("2026-12-23T10:00+01:00")
    due = {
        "member_id": Member.objects.get(code="ALP").pk,
        "day": date(2026, 12, 23),
        "now": House.current().sandbox_time,
    }
    assert race(lambda: automatic.run_automatic(**due), lambda: orders.run_due(**due, service="RATES")) == [None, None]
    assert shape(live(ACCOUNT)) == BLENDED[:1]
    assert len(Api("alp.view").list("fees/")) == 1
    assert breaches() == {}
