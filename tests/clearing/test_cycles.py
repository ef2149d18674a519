"""Multilateral cycles."""

import random
from collections import defaultdict
from datetime import date
from decimal import Decimal

import pytest
from django.db import DatabaseError, connection
from scipy.optimize import OptimizeResult

from clearing.compression.services import orders
from clearing.cycles.models import Signatory
from clearing.cycles.rules import optimiser
from clearing.cycles.rules.optimiser import Lot
from clearing.margin.models import Standing
from clearing.margin.services import runs
from portal import clock
from portal.models import Member, SpecialDay
from tests import oracle
from tests.clearing.helpers.blending_offline import TERMS
from tests.clearing.helpers.cycles import (
    AT_PAR,
    MEMBERS,
    accepted,
    api,
    between,
    end_all,
    nominate,
    open_cycle,
    proposed,
    sign,
    state,
    take,
)
from tests.clearing.helpers.valuation import SOURCE, TODAY
from tests.house import (
    Api,
    advance,
    breaches,
    browser,
    clear,
    content,
    fund,
    instruct,
    live,
    margin,
    messages,
    positions,
    race,
    rows_in,
    set_clock,
    work,
)


def compression_time():
    set_clock("2026-12-21T18:29+01:00")
    advance("2026-12-21T18:30+01:00")


def test_a_member_cycle_of_terminations_alone_takes_effect_at_its_time_and_all_are_told(ring):
    cycle = proposed()
    assert [each["action"] for each in api("BRV", "auth").list("needs/")] == ["Answer"]
    assert take("alp.input", cycle, "accept")["code"] == "forbidden"
    accepted(cycle)
    assert take("alp.auth", cycle, "reject")["code"] == "wrong_status"
    assert state(cycle)["status"] == "accepted"
    assert len(live("ALP-RATES-H")) == 2
    compression_time()
    assert [live(f"{member}-RATES-H") for member in MEMBERS] == [[]] * 3
    assert all(
        f"Multilateral cycle {cycle} has taken effect" in api(member).list("notices/")[0]["text"] for member in MEMBERS
    )
    assert take("operations", cycle, "cancel", reason="No")["code"] == "wrong_status"
    assert breaches() == {}
    with pytest.raises(DatabaseError, match="Cannot"):
        connection.cursor().execute("UPDATE cycles_part SET status = 'rejected'")


def test_two_members_end_in_part_and_register_anew(funded):
    sign()
    clear(between("ALP", "BRV"), between("ALP", "BRV", 6, rate_pct="3"))
    cycle = open_cycle(members=["BRV"])
    terms = live("ALP-RATES-H")[0]["compression_id"]
    for member, way in (("ALP", "pay"), ("BRV", "receive")):
        first, second = end_all(member, cycle)
        new = {
            "cycle": cycle,
            "action": "register",
            "compression_id": terms,
            "direction": way,
            "notional": "8m",
            "rate_pct": "3.5",
        }
        api(member).upload("cycle", [first | {"notional": "4m"}, second, new])
    assert (
        Api("chr.auth").get(f"compression/cycles/{cycle}/").status_code
        == browser("chr.auth").get(f"/compression/cycles/{cycle}/").status_code
        == 404
    )
    take("operations", cycle, "confirm")
    (own,) = state(cycle, "brv.input")["parts"]
    assert own["account"] == "BRV-RATES-H"
    assert own["effect"]["gross_removed"] == {"USD": "2000000.00"}
    assert take("operations", accepted(cycle, ["ALP", "BRV"]), "effect")["status"] == "done"
    assert positions("BRV-RATES-H") == [("receive", 6 * 10**6), ("receive", 8 * 10**6)]
    assert margin("BRV-RATES-H")["requirement"] == Decimal(own["effect"]["margin"]["after"])
    assert breaches() == {}


@pytest.mark.thorough
@pytest.mark.parametrize(("millions", "ground"), [(31, "gross notional would rise"), (30, "is not eligible")])
def test_a_cycle_is_no_way_round_gross_notional_or_the_limit_on_one_trade(funded, millions, ground):
    sign()
    clear(*[between("ALP", "BRV")] * 3)
    Standing.objects.create(member=Member.objects.get(code="ALP"), largest_notional=15 * 10**6)
    runs.run(clock.now())
    cycle = open_cycle(members=["BRV"])
    terms = live("ALP-RATES-H")[0]["compression_id"]
    new = {"cycle": cycle, "action": "register", "compression_id": terms, "notional": f"{millions}m", "rate_pct": 4}
    for member, way in (("ALP", "pay"), ("BRV", "receive")):
        api(member).upload("cycle", [*end_all(member, cycle), new | {"direction": way}])
    take("operations", cycle, "confirm")
    assert state(cycle)["status"] == "rejected"
    assert ground in state(cycle)["reason"]


def test_a_member_that_is_no_longer_eligible_is_left_out_of_a_providers_proposal(ring):
    clear(between("BRV", "ALP"))
    nominate(cycle := open_cycle("operations", []), 0)
    Signatory.objects.filter(member__code="CHR").update(is_accepted=False)
    assert take("chr.input", cycle, "nominate", everything=True)["code"] == "not_a_signatory"
    take("operations", cycle, "optimise")
    work()
    assert [each["status"] for each in state(cycle)["parts"]] == ["submitted", "submitted", "untouched"]


def test_proposals_that_do_not_match_reject_the_cycle(ring):
    cycle = open_cycle()
    for member in MEMBERS:
        api(member).upload("cycle", end_all(member, cycle)[: 1 if member == "CHR" else 2])
    assert state(cycle)["status"] == "rejected"
    assert "not match: the notional in USD-SOFR" in state(cycle)["reason"]


def unsign(cycle):
    accepted(cycle)
    Signatory.objects.filter(member__code="CHR").update(is_accepted=False)


def compress_meanwhile(cycle):
    api("BRV").upload(
        "compression", [{"group": "G", "contract_id": each["contract_id"]} for each in live("BRV-RATES-H")]
    )

    orders.run_due(member_id=Member.objects.get(code="BRV").pk, service="RATES", day=TODAY, now=clock.now())
    accepted(cycle)


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("meanwhile", "status", "ground"),
    [
        (unsign, "rejected", "not eligible to take part"),
        (compress_meanwhile, "rejected", "has changed"),
        (
            lambda cycle: SpecialDay.objects.create(date=TODAY, kind="no_clearing"),
            "cancelled",
            "no longer a Clearing Day",
        ),
        (lambda cycle: take("chr.auth", accepted(cycle, MEMBERS[:2]), "reject"), "rejected", "A member rejected"),
        (lambda cycle: accepted(cycle, MEMBERS[:2]), "rejected", "Not every member had accepted"),
        (
            lambda cycle: take("operations", accepted(cycle), "cancel", reason="Volatile markets"),
            "cancelled",
            "Volatile markets",
        ),
    ],
)
def test_each_ground_stops_the_whole_proposal(ring, meanwhile, status, ground):
    meanwhile(cycle := proposed())
    compression_time()
    assert state(cycle)["status"] == status
    assert ground in state(cycle, "alp.view")["reason"]
    assert len(live("ALP-RATES-H")) == 2
    assert len(live("CHR-RATES-H")) == 2
    assert breaches() == {}
    assert "NV0" not in browser("alp.view").get(f"/compression/cycles/{cycle}/").content.decode().partition("<h2>")[0]


@pytest.mark.thorough
@pytest.mark.parametrize("pays", [True, False])
def test_margin_is_called_ahead_and_without_it_the_cycle_is_rejected(db, pays):
    sign()
    fund({f"{member}-RATES-H": 10**7 for member in MEMBERS})
    clear(between("ALP", "BRV"), between("CHR", "ALP"))
    instruct("withdrawal", "ALP-RATES-H", str(10**7), asset="GBP")
    cycle = open_cycle(members=["BRV"])
    for member in MEMBERS[:2]:
        api(member).upload("cycle", end_all(member, cycle)[:1])
    take("operations", cycle, "confirm")
    take("risk", accepted(cycle, MEMBERS[:2]), "call-margin")
    (call,) = Api("treasury").list("collateral/calls/")
    assert call["account"] == "ALP-RATES-H"
    assert call["amount"] == state(cycle, "alp.view")["parts"][0]["effect"]["margin"]["after"]
    assert take("operations", cycle, "effect")["code"] == "not_covered"
    if pays:
        Api("treasury").post(f"collateral/calls/{call['id']}/confirm/")
    compression_time()
    assert state(cycle)["status"] == ("done" if pays else "rejected")
    assert Api("treasury").list("collateral/calls/")[0]["status"] == ("paid" if pays else "lapsed")
    assert ("GBP" in state(cycle, "alp.view")["parts"][0]["detail"]) == (not pays)
    assert "GBP" not in str(state(cycle, "brv.input")["reason"])
    assert breaches() == {}


def test_only_signatories_house_swaps_can_be_in_a_cycle(funded):
    assert api("ALP").post("compression/cycles/", day="2026-12-21", members=["BRV"]).json()["code"] == "not_a_signatory"
    sign()
    assert api("ALP").post("compression/cycles/", day="2026-12-25", members=["BRV"]).json()["code"] == "invalid_day"
    clear(AT_PAR | {"account": "ALP-RATES-C1"}, AT_PAR | {"upfront": "5"})
    cycle = open_cycle()
    for account in ("ALP-RATES-C1", "ALP-RATES-H", "BRV-RATES-H"):
        assert "is not eligible" in messages(
            api("ALP").upload(
                "cycle", [{"cycle": cycle, "action": "end", "contract_id": live(account)[0]["contract_id"]}]
            )
        )


@pytest.mark.thorough
@pytest.mark.parametrize("tolerance", [0, 1000])
def test_the_optimiser_ends_the_ring_and_as_much_more_as_the_tolerance_allows(ring, tolerance):
    clear(between("ALP", "BRV", 20))
    nominate(cycle := open_cycle("operations", []), tolerance)
    take("operations", cycle, "optimise")
    work()
    page = browser("chr.auth").get(f"/compression/cycles/{cycle}/").content.decode()
    assert "Accept irrevocably" in page
    assert "ALP" not in page
    assert "BRV" not in page
    assert {row["account"] for row in rows_in(api("CHR").get(f"compression/cycles/{cycle}/download/"))} == {
        "CHR-RATES-H"
    }
    take("operations", accepted(cycle), "effect")
    # The swap's largest bucket is 2-5Y, whose DV01 for a unit QuantLib gives.
    curves = oracle.Curves(TODAY, SOURCE)
    swap = curves.swap(
        {"position": 1, "rate": 4, "spread_bp": 0, "index": "USD-SOFR", "fixed_frequency": "1Y", "fixing_lag": 0}
        | {"effective_date": date(2027, 3, 17), "maturity_date": date(2032, 3, 17)}
    )
    before = swap.NPV()
    curves.shift("USD-SOFR", [0.01 * (tenor in ("3Y", "5Y")) for tenor in curves.quotes["USD-SOFR"]])
    left = 20 * 10**6 - tolerance / (swap.NPV() - before)
    assert sum(size for _, size in positions("ALP-RATES-H")) == pytest.approx(Decimal(left), abs=50)
    assert positions("CHR-RATES-H") == []
    assert breaches() == {}


def optimised(cycle):
    take("operations", cycle, "optimise")
    work()
    return state(cycle)


def test_an_optimiser_that_runs_out_of_time_says_so_to_staff_and_can_be_run_again(ring, monkeypatch):
    nominate(cycle := open_cycle("operations", []), 1000)
    with monkeypatch.context() as patch:
        patch.setattr(optimiser, "TIME_LIMIT_SECONDS", 0)
        assert optimised(cycle)["optimiser_failure"]["code"] == "solver_timed_out"
    assert b"ran out of time" in browser("operations").get(f"/compression/cycles/{cycle}/").content
    assert "ran out of time" in Api("operations").list("notices/")[0]["text"]
    assert state(cycle, "alp.auth")["optimiser_failure"] is None
    assert b"ran out of time" not in browser("alp.auth").get(f"/compression/cycles/{cycle}/").content
    assert take("operations", cycle, "optimise")["optimiser_failure"] is None
    work()
    assert state(cycle)["status"] == "proposed"


@pytest.mark.parametrize("status", [2, 4], ids=["infeasible", "numerical trouble"])
def test_a_solver_that_fails_is_not_taken_for_nothing_to_compress(ring, monkeypatch, status):
    nominate(cycle := open_cycle("operations", []), 1000)
    monkeypatch.setattr("scipy.optimize.linprog", lambda *_, **__: OptimizeResult(status=status, message="Trouble"))
    assert optimised(cycle)["optimiser_failure"]["code"] == "solver_failed"


def test_an_answer_that_will_not_round_is_not_taken_for_nothing_to_compress(ring, monkeypatch):
    nominate(cycle := open_cycle("operations", []), 1000)
    monkeypatch.setattr(optimiser, "_flatten", lambda group, lots, ended: not any(ended))
    assert optimised(cycle)["optimiser_failure"]["code"] == "cannot_round"


def test_a_lone_swap_with_no_tolerance_is_nothing_to_compress(funded):
    sign()
    clear(between("ALP", "BRV"))
    cycle = open_cycle("operations", [])
    for name in ("alp.input", "brv.input"):
        take(name, cycle, "nominate", everything=True)
    assert optimised(cycle)["optimiser_failure"]["code"] == "nothing_to_compress"


@pytest.mark.thorough
def test_a_providers_proposal_must_be_nominated_flat_and_within_tolerance(ring):
    cycle = open_cycle("operations", [])
    staff = Api("operations")
    whole = [row for member in MEMBERS for row in end_all(member, cycle)]
    assert "must nominate first" in messages(staff.upload("cycle", whole))
    assert "nominated whole" in messages(api("ALP").upload("cycle", [whole[0] | {"action": "nominate", "notional": 5}]))
    for member in MEMBERS[:2]:
        assert api(member).upload("cycle", content(api(member).get("samples/cycle/")))["status"] == "done"
    assert "was not nominated" in messages(staff.upload("cycle", whole))
    assert take("alp.input", cycle, "nominate", tolerances={"DOLLARS": {}})["code"] == "invalid_tolerance"
    nominate(cycle, 100)
    assert len(rows_in(staff.get(f"compression/cycles/{cycle}/download/"))) == 6
    assert "would not leave the house flat" in messages(staff.upload("cycle", whole[:-1]))
    assert "beyond its tolerance of USD 100.00" in messages(staff.upload("cycle", [whole[0], whole[2]]))
    assert "Only in a member cycle" in messages(api("ALP").upload("cycle", whole[:2]))
    assert staff.upload("cycle", whole)["status"] == "done"
    assert state(cycle)["status"] == "proposed"


@pytest.mark.thorough
def test_two_cycles_that_want_the_same_contracts_at_once_cannot_both_have_them(committed, ring):
    cycles = [accepted(proposed()) for _ in range(2)]
    results = race(*(lambda cycle=cycle: take("operations", cycle, "effect")["status"] for cycle in cycles))
    assert sorted(results) == ["done", "rejected"]
    assert breaches() == {}


@pytest.mark.parametrize("seed", range(12))
def test_the_optimisers_answer_is_flat_to_the_cent_within_tolerance_and_near_its_bound(seed):
    draw = random.Random(seed)
    lots = []
    for _ in range(60):
        terms = draw.choice((TERMS["dollars"], TERMS["yen"]))
        rate = Decimal(draw.randint(-50, 500)) / 100
        size = Decimal(draw.randint(1, 10**11))
        for member, side in zip(draw.sample(range(5), 2), (1, -1), strict=True):
            lots.append(
                Lot(
                    member,
                    terms,
                    rate,
                    side * size,
                    1,
                    [float(side * size * (5 + rate)) / 1e5, float(side * size) / 1e5, 0, 0],
                )
            )
    allowed = Decimal(draw.choice((0, 1000, 10**6)))
    limits = {currency: {"0-2Y": allowed, "2-5Y": allowed} for currency in ("USD", "JPY")}
    solution = optimiser.solve(lots, dict.fromkeys(range(5), limits))
    totals = defaultdict(Decimal)
    for lot, size in zip(lots, solution.ended, strict=True):
        share = size / lot.position
        assert 0 <= share <= 1
        totals["notional", lot.terms.currency] += size
        totals["coupon", lot.terms.currency] += size * lot.rate / 100
        for bucket in (0, 1):
            totals["dv01", lot.terms.currency, lot.member, bucket] += share * Decimal(lot.dv01[bucket])
    most = {"notional": 0, "coupon": Decimal("0.005"), "dv01": allowed + Decimal("0.005")}
    assert all(
        abs(total) <= most[key[0]] * (100 if key[:2] == ("coupon", "JPY") else 1) for key, total in totals.items()
    )
    assert 0.99 * solution.bound <= solution.achieved <= solution.bound * (1 + 1e-9)
