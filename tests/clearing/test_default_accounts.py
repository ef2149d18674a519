"""Default management accounts: their mergers and auctions."""

from decimal import Decimal
from fractions import Fraction

import pytest

from clearing.defaults.models import Policy
from tests.clearing.helpers.defaults import M, book, close_out, declare, held, sell
from tests.clearing.helpers.margin_days import cash
from tests.house import (
    NDF,
    SWAP,
    Api,
    add_account,
    advance,
    breaches,
    browser,
    calc,
    clear,
    content,
    do,
    fund,
    instruct,
    live,
    margin,
    needs,
    run_morning,
    set_clock,
)

pytestmark = pytest.mark.steps("morning call", "default fund")


@pytest.mark.thorough
def test_an_fx_default_runs_through_two_mergers_and_two_auctions(db):
    Policy.objects.update(house_layer=0)
    clients = [f"CHR-FX-C{n}" for n in (1, 2, 3, 4)]
    for code in clients[2:]:
        add_account(code, "fcm_client", code, funds=0)
        assert Api("chr.auth").put(f"take-up/settings/{code}/", intraday=True, backloading=False).status_code == 200
    fund(dict.fromkeys(["ALP-FX-H", "BRV-FX-H", "CHR-FX-H"], 10**9) | dict.fromkeys(clients, 9 * M))
    brazil = {"pair": "USD/BRL", "forward_rate": "5.4"}
    clear(
        *(
            NDF | {"account": code, "direction": "sell", "notional": n * 7 * M} | (brazil if n == 4 else {})
            for n, code in enumerate(clients, 1)
        )
    )
    run_morning("2026-12-22", "08:00")
    before = {code: margin(code)["requirement"] for code in clients}
    lodged = {code: held(code, "USD") for code in clients}
    do("defaults/declarations/rehearse/", "risk", member="CHR", stress="Flight to quality", times=4, keeps_excess=True)
    route = close_out("CHR", "FX")
    for group in (clients[:2], clients[2:3], clients[3:]):
        do(f"{route}take-over/", accounts=group)
    # What was called that morning stays where it was.
    left_behind = {code: cash(code, "2026-12-22")["total"] for code in clients}
    assert (
        "next Business Day"
        in Api("risk").post(f"{route}merge/", accounts=["HOUSE-FX-D1", "HOUSE-FX-D2"]).json()["message"]
    )
    run_morning("2026-12-23", "10:00")
    do(f"{book('HOUSE-FX-D1')}hedge-cost/", account="ALP-FX-H", amount="1000.01", reference="H1")
    do(f"{route}merge/", accounts=["HOUSE-FX-D1", "HOUSE-FX-D2"])
    run_morning("2026-12-24", "10:00")
    do(f"{route}merge/", accounts=["HOUSE-FX-D4", "HOUSE-FX-D3"])
    run_morning("2026-12-28", "10:00")
    auction = sell("HOUSE-FX-D5", "2026-12-28T11:00", {"alp": "-100000.01", "brv": "-100000.01"}, underlying="usd/brl")
    portfolio = content(Api("brv.input").get(f"{auction}download/"))
    assert b"CHR" not in portfolio
    assert len(live("ALP-FX-H")) == 1
    sell("HOUSE-FX-D5", "2026-12-28T12:00", {"brv": "50000"})
    run_morning("2026-12-29", "10:00")

    tmr = {each["account"][-2:]: Fraction(each["tmr"]) for each in Api("risk").list("defaults/books/")}
    own = {code: Fraction(amount) for code, amount in before.items()}
    case = Api("risk").get(f"{route}case/").json()
    assert calc("dma-attribution", case) == case["expected"]
    assert {code: Fraction(amount) for code, amount in case["case"]["pre_default_tmr"].items()} == own
    # C1's share: down the tree for a day of D5, and straight for an auction.
    down = (
        tmr["D4"]
        / (tmr["D4"] + tmr["D3"])
        * tmr["D1"]
        / (tmr["D1"] + tmr["D2"])
        * own[clients[0]]
        / (own[clients[0]] + own[clients[1]])
    )
    firsts = {
        (each["day"], each["type"], each["dma"]): Fraction(each["amount"])
        for each in Api("chr.input").list("defaults/attributions/", account=clients[0])
    }
    assert (
        abs(firsts["2026-12-28", "daily", "HOUSE-FX-D5"] - down * Fraction(cash("HOUSE-FX-D5", "2026-12-28")["total"]))
        < 0.01
    )
    assert (
        abs(
            firsts["2026-12-29", "auction", "HOUSE-FX-D5"]
            - Fraction("-100000.01") * own[clients[0]] / sum(own.values())
        )
        < 0.01
    )
    assert [each["hedge_costs"] for each in case["case"]["events"] if each["dma"] == "HOUSE-FX-D4"] == ["1000.01"]
    assert {code: held(code, "USD") for code in clients} == lodged
    page = f"/defaults/{route.split('/')[2]}/"
    assert b'class="tree"' in browser("risk").get(page).content
    assert b"CHR-FX" not in browser("alp.input").get(page).content

    do(f"{route}close/")
    results = {code: Decimal(case["expected"]["totals"][code]) + left_behind[code] for code in clients}
    assert {code: held(code, "USD") for code in clients} == {
        code: max(lodged[code] + results[code], 0) for code in clients
    }
    deficits = sum(max(-lodged[code] - results[code], 0) for code in clients)
    assert held("CHR-FX-H", "USD") == 10**9 - deficits
    assert deficits > 0
    assert held(clients[0], "USD") > 0
    for service in ("CDS", "RATES"):
        do(f"{close_out('CHR', service)}close/")
    run_morning("2026-12-30", "10:00")
    instruct("withdrawal", "CHR-FX-H", "1000", asset="USD")
    assert breaches() == {}


@pytest.mark.whole_day
def test_no_dma_merges_after_its_first_auction_and_a_bid_has_its_deadline(funded):
    clear(
        *(NDF | {"account": f"CHR-FX-C{n}"} for n in (1, 2)), *(SWAP | {"account": f"CHR-RATES-C{n}"} for n in (1, 2))
    )
    declare("CHR")
    assert (
        Api("risk")
        .post(f"{close_out('CHR', 'RATES')}take-over/", accounts=["CHR-RATES-C1", "CHR-RATES-C2"])
        .status_code
        == 400
    )
    route = close_out("CHR", "FX")
    assert Api("risk").post(f"{route}take-over/", accounts=["CHR-RATES-C1"]).status_code == 400
    for n in (1, 2):
        do(f"{route}take-over/", accounts=[f"CHR-FX-C{n}"])
    run_morning("2026-12-22", "10:00")
    auction = f"defaults/auctions/{do(book('HOUSE-FX-D1') + 'auction/', closes_at='2026-12-22T10:30+01:00')['id']}/"
    assert (
        "first auction" in Api("risk").post(f"{route}merge/", accounts=["HOUSE-FX-D1", "HOUSE-FX-D2"]).json()["message"]
    )
    assert needs("alp.input") == [("Bid", "2026-12-22T10:30")]
    assert Api("chr.input").post(f"{auction}bid/", price=1).json()["code"] == "not_a_bidder"
    advance("2026-12-22T10:30+01:00")
    assert Api("alp.input").post(f"{auction}bid/", price=1).json()["code"] == "too_late"
    assert Api("risk").post(f"{auction}award/").json()["code"] == "no_bids"


@pytest.mark.thorough
def test_a_default_before_the_days_run_counts_the_last_days_trades_and_merges_nothing_that_day(funded):
    clients = ["CHR-FX-C1", "CHR-FX-C2"]
    clear(NDF | {"account": clients[0]})
    run_morning("2026-12-22", "10:00")
    clear(NDF | {"account": clients[1]})
    before = {code: margin(code)["requirement"] - margin(code)["contingency_variation"] for code in clients}
    set_clock("2026-12-23T02:00+01:00")
    declare("CHR")
    route = close_out("CHR", "FX")
    for code in clients:
        do(f"{route}take-over/", accounts=[code])
    run_morning("2026-12-23", "10:00")
    margins = Api("risk").get(f"{route}case/").json()["case"]["pre_default_tmr"]
    merger = Api("risk").post(f"{route}merge/", accounts=["HOUSE-FX-D1", "HOUSE-FX-D2"])
    assert {code: Decimal(each) for code, each in margins.items()} == before
    assert merger.status_code == 409
