"""Haircuts on gains, when a swaps default has used up the fund."""

from decimal import Decimal

import pytest

from clearing.defaults.models import Cap
from collateral.models import Call
from portal.models import Account
from tests.clearing.helpers.default_fund import contributions, size_and_pay
from tests.clearing.helpers.defaults import (
    RECEIVE,
    STERLING,
    M,
    book,
    close_out,
    cuts,
    declare,
    held,
    pages_open,
    sell,
    waterfall,
)
from tests.house import (
    SWAP,
    Api,
    add_account,
    advance,
    breaches,
    calc,
    clear,
    do,
    live,
    run_morning,
    tamper,
)

pytestmark = pytest.mark.steps("morning call", "default fund")


@pytest.fixture
def beyond_the_fund(funded):
    """ALP receives fixed from a house account, a gross omnibus client and a net omnibus, and rates leap."""
    add_account("BRV-RATES-G", "gross_omnibus", funds=0)
    parent = Account.objects.get(code="BRV-RATES-G")
    add_account("BRV-RATES-G1", "gross_group", parent=parent)
    add_account("BRV-RATES-G2", "gross_group", parent=parent)
    add_account("BRV-RATES-N1", "net_identified")
    for code in ("BRV-RATES-G1", "BRV-RATES-G2"):
        assert Api("brv.auth").put(f"take-up/settings/{code}/", intraday=True, backloading=False).status_code == 200
    size_and_pay()
    clear(
        RECEIVE | {"counterparty_account": "CHR-RATES-H"},
        RECEIVE | {"counterparty_account": "CHR-RATES-H"} | STERLING,
        RECEIVE | {"counterparty_account": "BRV-RATES-G1"},
        RECEIVE | {"counterparty_account": "BRV-RATES-N1"},
        RECEIVE | {"account": "BRV-RATES-G2", "counterparty_account": "BRV-RATES-N1", "notional": 50 * M},
    )
    run_morning("2026-12-22", "10:00")
    do("defaults/declarations/rehearse/", "risk", member="ALP", stress="Inflation shock", times=5)
    run_morning("2026-12-23", "07:00")
    return f"defaults/periods/{Api('risk').list('defaults/periods/')[0]['id']}/"


@pytest.mark.whole_day
def test_a_swaps_default_runs_into_loss_distribution_and_closes(beyond_the_fund):
    route = close_out("ALP", "RATES")
    first = cuts("2026-12-23")
    collateral = held("ALP-RATES-H", "GBP")
    owed = sum(round(each["payment"] * each["rate"], 2) for each in first.values())
    uncovered = owed - collateral - 100 * M - 20 * M
    assert abs(sum(each["kept_gbp"] for each in first.values()) - uncovered) <= Decimal("0.05") < uncovered
    gains = sum(each["result_gbp"] for each in first.values() if each["result_gbp"] > 0)
    for (account, currency), each in first.items():
        assert each["payment"] == Decimal(
            Api("risk").list("margin/cash/", account=account, date="2026-12-23")[-(currency == "GBP")]["total"]
        )
        assert abs(each["adjustment"] + max(each["payment"], 0) * uncovered / gains) < Decimal("0.1")
        (call,) = (
            c for c in Api("risk").list("collateral/calls/", account=account, status="due") if c["asset"] == currency
        )
        assert Decimal(call["amount"]) == -each["payment"] - each["adjustment"]
    assert len(first) == 5
    assert first["BRV-RATES-G2", "USD"]["adjustment"] == 0
    assert {each["account"][:3] for each in Api("chr.input").list("defaults/haircuts/")} == {"CHR"}

    # A further call brings the haircuts down by as much, and a hedge's cost and the auction's price take them up.
    advance("2026-12-23T10:00+01:00")
    do("defaults/levies/", "risk", service="RATES", amount=9 * M, reason="The fund is used up", is_urgent=True)
    assert (
        Api("risk").post("defaults/levies/", service="RATES", amount=60 * M, reason="More").json()["code"]
        == "beyond_the_limit"
    )
    hedge = SWAP | {"trade_id": "HEDGE", "account": "HOUSE-RATES-D1", "rate_pct": "9"}
    assert [bool(Api(name).upload("trades", [hedge])["errors"]) for name in ("source", "operations")] == [True, False]
    do(f"{book('HOUSE-RATES-D1')}hedge-cost/", account="BRV-RATES-H", amount=M, reference="HEDGE")
    auction = sell("HOUSE-RATES-D1", "2026-12-23T12:00", {"brv": -5 * M, "chr": -4 * M})
    assert [each["price"] for each in Api("brv.input").get(auction).json()["bids"]] == ["-5000000.00"]
    assert len(live("CHR-RATES-H")) == 7
    assert "next morning" in Api("risk").post(f"{route}close/").json()["message"]
    run_morning("2026-12-24", "07:00")
    assert "not yet paid" in Api("risk").post(f"{route}close/").json()["message"]
    case = Api("risk").get(f"{beyond_the_fund}case/").json()
    assert calc("loss-distribution", case) == case["expected"]
    assert Decimal(case["case"]["days"][1]["transfer_cost"]) == 5 * M
    advance("2026-12-24T10:00+01:00")
    pages_open(
        f"/defaults/{route.split('/')[2]}/", f"/defaults/distribution/{beyond_the_fund.split('/')[2]}/", f"/{auction}"
    )

    do(f"{route}close/")
    fall = waterfall(route)
    assert [
        fall[name] for name in ("margin", "contribution", "house_layer", "contributions", "further_calls", "uncovered")
    ] == [
        collateral,
        Decimal("33333333.34"),
        20 * M,
        Decimal("66666666.66"),
        9 * M,
        0,
    ]
    assert fall["haircuts"] == Decimal(case["expected"]["days"][1]["uncovered_loss"])
    assert set(contributions().values()) == {(0, 0)}
    assert held("ALP-RATES-H", "GBP") == 0
    assert held("ALP-RATES-C1", "GBP") == 10**9
    assert Api("risk").get(beyond_the_fund).json()["ended_on"] == "2026-12-24"
    run_morning("2026-12-28")
    assert cuts("2026-12-28") == {}
    assert breaches() == {}
    tamper("UPDATE defaults_haircut SET adjustment = 0")
    assert list(breaches()) == ["defaults"]


@pytest.mark.thorough
@pytest.mark.parametrize("answer", ["accept", "reject"])
def test_the_period_ends_at_a_cap_unless_the_member_has_agreed_to_a_higher(beyond_the_fund, answer):
    (cap,) = Api("chr.auth").list("defaults/caps/")
    do(f"defaults/caps/{cap['id']}/propose/", "risk", amount=500 * M)
    do(f"defaults/caps/{cap['id']}/{answer}/", "chr.auth")
    # CHR gains on a further 3bn, struck far from the market.
    clear(
        SWAP | {"account": "CHR-RATES-H", "counterparty_account": "BRV-RATES-G2", "notional": 3000 * M, "rate_pct": "3"}
    )
    do(f"{book('HOUSE-RATES-D1')}hedge-cost/", account="BRV-RATES-H", amount=100 * M, reference="DEAR")
    run_morning("2026-12-24")
    ended_on = Api("risk").get(beyond_the_fund).json()["ended_on"]
    taken = Api("chr.auth").list("defaults/caps/")[0]["taken"]
    assert ended_on == (None if answer == "accept" else "2026-12-24")
    assert (Decimal(taken) > 100 * M) == (answer == "accept")
    case = Api("risk").get(f"{beyond_the_fund}case/").json()
    assert calc("loss-distribution", case) == case["expected"]
    assert breaches() == {}


@pytest.mark.thorough
def test_a_further_default_joins_the_period_which_ends_only_after_both(beyond_the_fund):
    advance("2026-12-23T10:00+01:00")
    Cap.objects.update(agreed=10**9)
    declare("CHR")
    sell("HOUSE-RATES-D1", "2026-12-23T11:00", {"brv": -50 * M})
    run_morning("2026-12-24", "10:00")
    assert {each["kept_gbp"] for (account, _), each in cuts("2026-12-24").items() if account == "CHR-RATES-H"} == {0}
    first = close_out("ALP", "RATES")
    second = close_out("CHR", "RATES")
    assert "HOUSE-RATES-D2" in Api("risk").post(f"{first}close/").json()["message"]
    sell("HOUSE-RATES-D2", "2026-12-24T11:00", {"brv": 0})
    run_morning("2026-12-28", "10:00")
    assert len(Api("risk").list("defaults/periods/")) == 1
    assert Api("risk").post(f"{second}close/").status_code == 409
    for route in (first, second):
        do(f"{route}close/")
    # BRV alone is left to cut, and all its gains are not enough.
    last = Api("risk").get(f"{beyond_the_fund}case/").json()["expected"]["days"][-1]
    fall = waterfall(first)
    assert fall["haircuts"] == sum(
        max(each["result_gbp"], 0) for (code, _), each in cuts("2026-12-28").items() if code[:3] == "BRV"
    )
    assert fall["haircuts"] + fall["uncovered"] == Decimal(last["uncovered_loss"])
    assert waterfall(second)["loss"] == 0
    assert breaches() == {}


@pytest.mark.thorough
def test_a_period_cuts_for_its_own_defaults_alone_and_its_haircuts_are_spent_once(beyond_the_fund):
    far = SWAP | {"rate_pct": "3", "account": "CHR-RATES-H", "counterparty_account": "BRV-RATES-G2"}
    clear(far | {"notional": 3000 * M})
    do(f"{book('HOUSE-RATES-D1')}hedge-cost/", account="BRV-RATES-H", amount=100 * M, reference="DEAR")
    run_morning("2026-12-24", "10:00")
    standing = sum(each["kept_gbp"] for each in cuts("2026-12-23").values())
    # The cap has ended the first period. BRV gains in the second, and CHR's own margin pays for that.
    clear(far | {"account": "BRV-RATES-H", "counterparty_account": "CHR-RATES-H", "notional": 200 * M})
    declare("CHR")
    sell("HOUSE-RATES-D1", "2026-12-24T11:00", {"brv": 0})
    sell("HOUSE-RATES-D2", "2026-12-24T12:00", {"brv": 0})
    run_morning("2026-12-28", "10:00")
    assert {each["kept_gbp"] for each in cuts("2026-12-28").values()} == {0}
    for member in ("ALP", "CHR"):
        do(f"{close_out(member, 'RATES')}close/")
    assert waterfall(close_out("ALP", "RATES"))["haircuts"] == standing
    assert Call.objects.filter(purpose="cash", round="special").count() == 0
    assert breaches() == {}
