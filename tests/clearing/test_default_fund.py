"""Sizing, calling and testing the fund; the what-if; and the registers."""

from decimal import Decimal

import pytest

from clearing.defaults.models import Policy
from collateral.models import Entry
from portal.models import Member
from tests.clearing.helpers.default_fund import contributions, size_and_pay
from tests.house import (
    CDS,
    SWAP,
    Api,
    add_member,
    advance,
    breaches,
    browser,
    calc,
    clear,
    do,
    fund,
    margin,
    needs,
    run_morning,
)

M = 10**6
BIG = SWAP | {"notional": 6000 * M}


@pytest.mark.thorough
def test_the_month_begins_with_a_sizing_that_is_called_paid_and_feeds_additional_margin(funded):
    clear(BIG)
    run_morning("2026-12-31")
    run_morning("2027-01-04", "06:00")
    risks = [
        {name: Decimal(amount) for name, amount in risks.items()}
        for day in Api("risk").list("defaults/tests/", service="RATES")
        for risks in day["scenarios"].values()
    ]
    (sizing,) = Api("risk").list("defaults/sizings/", service="RATES")
    size = Decimal(sizing["size"])
    assert size == round(max(each["ALP"] + each["BRV"] for each in risks) * Decimal("1.1"), 2) > 100 * M
    assert contributions("chr.input") == {"CHR": (0, 10 * M)}
    assert sum(due for _, due in contributions().values()) == size + 10 * M
    assert ("Pay", "2027-01-05T09:00") in needs("chr.input")
    case = Api("risk").get(f"defaults/sizings/{sizing['id']}/case/").json()
    assert calc("default-fund", case) == case["expected"]
    assert Api("alp.auth").get(f"defaults/sizings/{sizing['id']}/case/").status_code == 404
    assert browser("risk").get(f"/defaults/fund/sizings/{sizing['id']}/").status_code == 200

    advance("2027-01-04T08:30+01:00")
    run_morning("2027-01-05", "06:00")
    assert contributions()["CHR"] == (10 * M, 0)
    assert len(Api("risk").list("defaults/sizings/", service="RATES")) == 1
    worst = max(
        Decimal(risks["BRV"]) for risks in Api("risk").list("defaults/tests/", service="RATES")[0]["scenarios"].values()
    )
    assert abs(margin("BRV-RATES-H")["additional"] - (worst - size * Decimal("0.45"))) <= Decimal("0.02")
    assert breaches() == {}


@pytest.mark.thorough
def test_a_fund_that_falls_short_is_topped_up_and_a_smaller_one_is_repaid(funded):
    Policy.objects.update(floor=90 * M)
    size_and_pay()
    clear(BIG)
    run_morning("2026-12-22", "10:00")
    assert "RATES default fund is" in str(Api("risk").list("notices/"))
    levy = {"service": "RATES", "amount": 3 * M, "reason": "The daily test failed"}
    assert [
        Api(name).post("defaults/levies/", **levy, is_urgent=True).status_code for name in ("treasury", "risk")
    ] == [403, 400]
    assert do("defaults/levies/", "risk", **levy)["due_at"] == "2026-12-23T09:00:00+01:00"
    assert set(contributions().values()) == {(30 * M, M)}
    size_and_pay()
    assert contributions()["CHR"] == (10 * M, 0)
    assert breaches() == {}


@pytest.mark.thorough
def test_an_inactive_member_is_tested_and_contributes_while_it_has_contracts(funded):
    clear(BIG)
    Member.objects.exclude(code="BRV").update(is_active=False)
    run_morning("2026-12-22", "10:00")
    test = max(Api("risk").list("defaults/tests/", service="RATES"), key=lambda each: each["day"])
    size_and_pay()
    tested = {code for risks in test["scenarios"].values() for code, risk in risks.items() if Decimal(risk)}
    assert tested == {code for code, (paid, _) in contributions().items() if paid} == {"ALP", "BRV"}


@pytest.mark.thorough
def test_a_what_if_gives_clients_their_buffer_and_counts_no_defaulter_as_a_survivor(db):
    fund({"CHR-CDS-B": 50 * M, "BRV-CDS-H": 10**9})
    size_and_pay("CDS")
    clear(CDS | {"account": "CHR-CDS-C1", "direction": "sell"})
    allocated = margin("CHR-CDS-C1")["buffer"]
    do("defaults/declarations/rehearse/", "risk", member="ALP", stress="Steepening", times=0)
    found = do("defaults/declarations/what-if/", "risk", members=["CHR"], stress="Steepening")
    (fall,) = (each["waterfall"] for each in found if each["service"] == "CDS")
    lodged = {each["account"]: Decimal(each["collateral"]) for each in fall["stakes"]}
    assert lodged["CHR-CDS-C1"] == allocated
    assert lodged["CHR-CDS-B"] == 50 * M - allocated
    assert list(fall["layers"][3]["taken"]) == ["BRV-CDS-H"]


@pytest.mark.thorough
def test_a_what_if_books_nothing_and_a_member_sees_only_its_own_exposure(funded):
    size_and_pay()
    clear(BIG)
    run_morning("2026-12-22", "10:00")
    entries = Entry.objects.count()
    trial = {"members": ["BRV"], "stress": "Inflation shock", "times": 10}
    (fall,) = (
        each["waterfall"]
        for each in do("defaults/declarations/what-if/", "risk", **trial)
        if each["service"] == "RATES"
    )
    used = [Decimal(each["used"]) for each in fall["layers"]]
    # It has lodged 1bn, and three members share a fund of 100m.
    assert used[:3] == [10**9, Decimal("33333333.33"), 20 * M]
    assert sum(used) + Decimal(fall["uncovered"]) == Decimal(fall["loss"])
    assert Entry.objects.count() == entries
    assert Api("alp.auth").post("defaults/declarations/what-if/", **trial).status_code == 403
    assert b"Survivors" in browser("risk").get("/defaults/what-if/", trial).content
    seen = Api("chr.input").get("defaults/declarations/exposure/")
    assert {each["contributions"] for each in seen.json()} == {"0.00"}
    assert b"BRV" not in seen.content


def test_an_agent_acts_for_three_members_but_for_an_exception_until_it_is_revoked(db):
    add_member("DLM")
    agent = do("defaults/agents/", name="Steady Hands")
    for member in ("ALP", "BRV", "CHR"):
        do("defaults/appointments/", agent="steady hands", member=member)
    fourth = {"agent": "Steady Hands", "member": "DLM"}
    assert Api("risk").post("defaults/appointments/", **fourth).json()["code"] == "agent_full"
    do("defaults/appointments/", **fourth, exception="Its own agent has failed")
    do(f"defaults/agents/{agent['id']}/revoke/")
    assert [(each["member"], each["ended_on"]) for each in Api("alp.view").list("defaults/appointments/")] == [
        ("ALP", "2026-12-21")
    ]


def test_only_the_representative_signs_its_undertaking(db):
    route = f"defaults/seats/{do('defaults/seats/', service='FX', user='alp.view')['id']}/"
    assert [Api(name).post(f"{route}sign/").status_code for name in ("alp.auth", "brv.auth", "risk")] == [409, 404, 409]
    assert do(f"{route}sign/", "alp.view")["status"] == "current"
    assert do(f"{route}end/")["status"] == "ended"
