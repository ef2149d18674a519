"""Whole defaults, by the real services and the clock."""

from decimal import Decimal
from fractions import Fraction

import pytest
from django.db import IntegrityError, transaction

from clearing.defaults.models import Cap, Default, Policy
from collateral.models import Asset, Call
from portal.models import Account, House
from tests.clearing.test_default_fund import contributions, size_and_pay
from tests.clearing.test_events import announce, do, listed  # noqa: F401
from tests.clearing.test_margin_days import cash, morning
from tests.clearing.test_porting import form, take
from tests.house import (
    CDS,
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
    fund,
    instruct,
    live,
    margin,
    messages,
    needs,
    set_clock,
    tamper,
)

M = 10**6
RECEIVE = SWAP | {"direction": "receive", "notional": 300 * M}
STERLING = {"currency": "GBP", "index": "GBP-SONIA", "rate_pct": "4"}


def declare(member):
    made = do("defaults/declarations/", "risk", member=member, reason="It has not paid")
    do(f"defaults/declarations/{made['id']}/declare/")


def close_out(member, service):
    (found,) = (each for each in Api("risk").list("defaults/close-outs/", service=service) if each["member"] == member)
    return f"defaults/close-outs/{found['id']}/"


def waterfall(route):
    fall = Api("risk").get(f"{route}waterfall/").json()
    return {each["name"]: Decimal(each["used"]) for each in fall["layers"]} | {
        name: Decimal(fall[name]) for name in ("loss", "uncovered")
    }


def book(account):
    return f"defaults/books/{Api('risk').list('defaults/books/', account=account)[0]['id']}/"


def sell(account, at, bids, **chosen):
    route = f"defaults/auctions/{do(f'{book(account)}auction/', closes_at=f'{at}+01:00', **chosen)['id']}/"
    for member, price in bids.items():
        do(f"{route}bid/", f"{member}.input", price=price)
    assert (Api("risk").get(route).json()["bids"], Api("risk").post(f"{route}award/").json()["code"]) == (
        [],
        "bids_sealed",
    )
    advance(f"{at}+01:00")
    do(f"{route}award/")
    return route


def held(account, asset):
    return sum(
        Decimal(each["amount"])
        for each in Api("risk").list("collateral/balances/", account=account)
        if each["asset"] == asset
    )


def cuts(day):
    rows = Api("risk").list("defaults/haircuts/", date=day)
    return {
        (each["account"], each["currency"]): {
            name: Decimal(each[name]) for name in ("payment", "adjustment", "rate", "result_gbp", "kept_gbp")
        }
        for each in rows
    }


def pages_open(*paths):
    assert {
        browser(name).get(path).status_code for name in ("risk", "treasury", "alp.input", "brv.auth") for path in paths
    } == {200}


def test_a_default_takes_two_people_and_no_member_hears_before(funded):
    made = do("defaults/declarations/", "risk", member="ALP", reason="It has not paid")
    route = f"defaults/declarations/{made['id']}/"
    assert [Api(name).post(f"{route}declare/").status_code for name in ("risk", "treasury", "brv.auth")] == [
        409,
        403,
        404,
    ]
    assert (Api("alp.auth").list("notices/"), Api("alp.auth").list("defaults/declarations/")) == ([], [])
    with pytest.raises(IntegrityError), transaction.atomic():
        Default.objects.update(declared_at="2026-12-21T10:00Z", declared_by=Default.objects.get().proposed_by)
    assert do(f"{route}withdraw/", reason="It has paid")["status"] == "withdrawn"
    House.objects.update(sandbox_time=None)
    rehearsal = Api("risk").post("defaults/declarations/rehearse/", member="ALP", stress="Steepening")
    assert rehearsal.json()["code"] == "not_a_sandbox"


def test_a_default_freezes_the_member_and_gives_clients_their_buffer(db):
    fund({"CHR-CDS-B": 50 * M, "CHR-CDS-H": 50 * M, "BRV-CDS-H": 10**9})
    clear(CDS | {"account": "CHR-CDS-C1", "direction": "sell"}, CDS | {"account": "CHR-CDS-H"})
    allocated, withdrawal = margin("CHR-CDS-C1")["buffer"], instruct("withdrawal", "CHR-CDS-H", "1000", steps=2)
    declare("CHR")
    assert (held("CHR-CDS-C1", "EUR"), held("CHR-CDS-B", "EUR"), margin("CHR-CDS-C1")["buffer"]) == (
        allocated,
        50 * M - allocated,
        0,
    )
    assert Api("treasury").get(withdrawal).json()["status"] == "rejected"
    again = Api("chr.input").post(
        "collateral/instructions/", type="withdrawal", account="CHR-CDS-H", asset="EUR", amount="1"
    )
    assert again.json()["code"] == "in_default"
    assert messages(Api("source").upload("trades", [CDS | {"trade_id": "LATE", "account": "CHR-CDS-C1"}]))
    assert (len(live("HOUSE-CDS-D1")), live("CHR-CDS-H"), len(live("CHR-CDS-C1"))) == (1, [], 1)
    morning("2026-12-22", "10:00")
    # One of the two has gained, and that is withheld.
    own = [
        each for each in Api("treasury").list("collateral/calls/", status="due") if each["account"].startswith("CHR")
    ]
    (accrual,) = (each for each in own if Decimal(each["amount"]) < 0)
    assert Api("treasury").post(f"collateral/calls/{accrual['id']}/confirm/").json()["code"] == "in_default"
    assert (len(own), breaches()) == (2, {})


def test_a_client_ports_at_once_with_its_assets_and_accruals_unless_it_was_taken_over(funded):
    add_account("BRV-RATES-C2", "individual", "Tarnwick Pension Trust", funds=0)
    add_account("BRV-CDS-C2", "individual", "Tarnwick Pension Trust", funds=0)
    clear(SWAP | {"account": "ALP-RATES-C1"}, CDS | {"account": "ALP-CDS-C1"})
    declare("ALP")
    morning("2026-12-22", "10:00")
    accrued = cash("ALP-RATES-C1", "2026-12-22")["total"]
    do(f"{close_out('ALP', 'CDS')}take-over/", accounts=["ALP-CDS-C1"])
    for accounts, status in (({}, 200), ({"from_account": "ALP-CDS-C1", "to_account": "BRV-CDS-C2"}, 409)):
        route = f"porting/transfers/{form(with_assets=True, **accounts)['id']}/"
        take("brv.auth", "sign")
        assert Api("operations").post(f"{route}effect/").status_code == 409
        do(f"{route}verify/")
        assert Api("operations").post(f"{route}effect/").status_code == status
    (call,) = Api("brv.input").list("collateral/calls/", account="BRV-RATES-C2")
    assert (len(live("BRV-RATES-C2")), held("BRV-RATES-C2", "GBP"), Decimal(call["amount"])) == (1, 10**9, -accrued)
    assert (held("ALP-CDS-C1", "EUR"), breaches()) == (10**9, {})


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
    morning("2026-12-22", "10:00")
    do("defaults/declarations/rehearse/", "risk", member="ALP", stress="Inflation shock", times=5)
    morning("2026-12-23", "07:00")
    return f"defaults/periods/{Api('risk').list('defaults/periods/')[0]['id']}/"


def test_a_swaps_default_runs_into_loss_distribution_and_closes(beyond_the_fund):
    route, first = close_out("ALP", "RATES"), cuts("2026-12-23")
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
    assert (len(first), first["BRV-RATES-G2", "USD"]["adjustment"]) == (5, 0)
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
    assert ([each["price"] for each in Api("brv.input").get(auction).json()["bids"]], len(live("CHR-RATES-H"))) == (
        ["-5000000.00"],
        7,
    )
    assert "next morning" in Api("risk").post(f"{route}close/").json()["message"]
    morning("2026-12-24", "07:00")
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
    assert (set(contributions().values()), held("ALP-RATES-H", "GBP"), held("ALP-RATES-C1", "GBP")) == (
        {(0, 0)},
        0,
        10**9,
    )
    assert Api("risk").get(beyond_the_fund).json()["ended_on"] == "2026-12-24"
    morning("2026-12-28")
    assert (cuts("2026-12-28"), breaches()) == ({}, {})
    tamper("UPDATE defaults_haircut SET adjustment = 0")
    assert list(breaches()) == ["defaults"]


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
    morning("2026-12-24")
    ended_on, taken = (
        Api("risk").get(beyond_the_fund).json()["ended_on"],
        Api("chr.auth").list("defaults/caps/")[0]["taken"],
    )
    assert (ended_on, Decimal(taken) > 100 * M) == ((None, True) if answer == "accept" else ("2026-12-24", False))
    case = Api("risk").get(f"{beyond_the_fund}case/").json()
    assert (calc("loss-distribution", case), breaches()) == (case["expected"], {})


def test_a_further_default_joins_the_period_which_ends_only_after_both(beyond_the_fund):
    advance("2026-12-23T10:00+01:00")
    Cap.objects.update(agreed=10**9)
    declare("CHR")
    sell("HOUSE-RATES-D1", "2026-12-23T11:00", {"brv": -50 * M})
    morning("2026-12-24", "10:00")
    assert {each["kept_gbp"] for (account, _), each in cuts("2026-12-24").items() if account == "CHR-RATES-H"} == {0}
    first, second = close_out("ALP", "RATES"), close_out("CHR", "RATES")
    assert "HOUSE-RATES-D2" in Api("risk").post(f"{first}close/").json()["message"]
    sell("HOUSE-RATES-D2", "2026-12-24T11:00", {"brv": 0})
    morning("2026-12-28", "10:00")
    assert (len(Api("risk").list("defaults/periods/")), Api("risk").post(f"{second}close/").status_code) == (1, 409)
    for route in (first, second):
        do(f"{route}close/")
    # BRV alone is left to cut, and all its gains are not enough.
    last, fall = Api("risk").get(f"{beyond_the_fund}case/").json()["expected"]["days"][-1], waterfall(first)
    assert fall["haircuts"] == sum(
        max(each["result_gbp"], 0) for (code, _), each in cuts("2026-12-28").items() if code[:3] == "BRV"
    )
    assert fall["haircuts"] + fall["uncovered"] == Decimal(last["uncovered_loss"])
    assert (waterfall(second)["loss"], breaches()) == (0, {})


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
    morning("2026-12-22", "08:00")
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
    morning("2026-12-23", "10:00")
    do(f"{book('HOUSE-FX-D1')}hedge-cost/", account="ALP-FX-H", amount="1000.01", reference="H1")
    do(f"{route}merge/", accounts=["HOUSE-FX-D1", "HOUSE-FX-D2"])
    morning("2026-12-24", "10:00")
    do(f"{route}merge/", accounts=["HOUSE-FX-D4", "HOUSE-FX-D3"])
    morning("2026-12-28", "10:00")
    auction = sell("HOUSE-FX-D5", "2026-12-28T11:00", {"alp": "-100000.01", "brv": "-100000.01"}, underlying="usd/brl")
    portfolio = content(Api("brv.input").get(f"{auction}download/"))
    assert (b"CHR" in portfolio, len(live("ALP-FX-H"))) == (False, 1)
    sell("HOUSE-FX-D5", "2026-12-28T12:00", {"brv": "50000"})
    morning("2026-12-29", "10:00")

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
    assert (
        b'class="tree"' in browser("risk").get(page).content,
        b"CHR-FX" in browser("alp.input").get(page).content,
    ) == (True, False)

    do(f"{route}close/")
    results = {code: Decimal(case["expected"]["totals"][code]) + left_behind[code] for code in clients}
    assert {code: held(code, "USD") for code in clients} == {
        code: max(lodged[code] + results[code], 0) for code in clients
    }
    deficits = sum(max(-lodged[code] - results[code], 0) for code in clients)
    assert (held("CHR-FX-H", "USD"), deficits > 0, held(clients[0], "USD") > 0) == (10**9 - deficits, True, True)
    for service in ("CDS", "RATES"):
        do(f"{close_out('CHR', service)}close/")
    morning("2026-12-30", "10:00")
    instruct("withdrawal", "CHR-FX-H", "1000", asset="USD")
    assert breaches() == {}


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
    morning("2026-12-22", "10:00")
    auction = f"defaults/auctions/{do(book('HOUSE-FX-D1') + 'auction/', closes_at='2026-12-22T10:30+01:00')['id']}/"
    assert (
        "first auction" in Api("risk").post(f"{route}merge/", accounts=["HOUSE-FX-D1", "HOUSE-FX-D2"]).json()["message"]
    )
    assert (needs("alp.input"), Api("chr.input").post(f"{auction}bid/", price=1).json()["code"]) == (
        [("Bid", "2026-12-22T10:30")],
        "not_a_bidder",
    )
    advance("2026-12-22T10:30+01:00")
    assert [
        Api("alp.input").post(f"{auction}bid/", price=1).json()["code"],
        Api("risk").post(f"{auction}award/").json()["code"],
    ] == ["too_late", "no_bids"]


def test_securities_are_taken_at_market_and_a_surplus_in_one_service_pays_for_another(db):
    fund({"ALP-CDS-H": 8 * M, "ALP-FX-H": 100 * M, "BRV-CDS-H": 10**9})
    bond = Asset.objects.exclude(issuer=None).filter(currency="EUR", euro_price__gt=0).earliest("maturity_date")
    instruct("deposit", "ALP-CDS-H", str(M), asset=bond.code)
    clear(CDS | {"direction": "sell"})
    declare("ALP")
    do(f"{close_out('ALP', 'FX')}close/")
    sell("HOUSE-CDS-D1", "2026-12-21T10:30", {"brv": -20 * M})
    morning("2026-12-22", "10:00")
    do(f"{close_out('ALP', 'CDS')}close/")
    fall, prices = waterfall(close_out("ALP", "CDS")), dict(Asset.objects.values_list("code", "euro_price"))
    assert (fall["margin"], held("ALP-CDS-H", "EUR"), held("ALP-CDS-H", bond.code)) == (fall["loss"], 0, 0)
    assert abs(
        (100 * M - held("ALP-FX-H", "USD")) * prices["USD"] + 8 * M + M * prices[bond.code] - fall["loss"]
    ) < Decimal("0.02")
    assert breaches() == {}


def test_a_credit_events_cash_in_the_houses_account_falls_to_the_defaulter(listed):  # noqa: F811
    clear(CDS | {"direction": "sell"})
    morning("2026-12-22", "10:00")
    declare("ALP")
    do(f"{announce()}auction/", final_price_pct="20", settles_on="2026-12-23")
    morning("2026-12-23", "10:00")
    do(f"{close_out('ALP', 'CDS')}close/")
    # 80% of 10m, give or take the coupon and the variation margin that is returned.
    assert (abs(10**9 - 8 * M - held("ALP-CDS-H", "EUR")) < M / 10, breaches()) == (True, {})


def test_nobody_else_pays_while_the_defaulter_has_a_surplus_in_another_service(db):
    fund({"ALP-RATES-H": 5 * M, "ALP-FX-H": 500 * M, "BRV-RATES-H": 10**9})
    clear(SWAP)
    declare("ALP")
    sell("HOUSE-RATES-D1", "2026-12-21T10:30", {"brv": -100 * M})
    morning("2026-12-22", "10:00")
    route = close_out("ALP", "RATES")
    assert "FX" in Api("risk").post(f"{route}close/").json().get("message", "")
    do(f"{close_out('ALP', 'FX')}close/")
    do(f"{route}close/")
    assert (waterfall(route)["margin"], breaches()) == (waterfall(route)["loss"], {})


def test_a_period_cuts_for_its_own_defaults_alone_and_its_haircuts_are_spent_once(beyond_the_fund):
    far = SWAP | {"rate_pct": "3", "account": "CHR-RATES-H", "counterparty_account": "BRV-RATES-G2"}
    clear(far | {"notional": 3000 * M})
    do(f"{book('HOUSE-RATES-D1')}hedge-cost/", account="BRV-RATES-H", amount=100 * M, reference="DEAR")
    morning("2026-12-24", "10:00")
    standing = sum(each["kept_gbp"] for each in cuts("2026-12-23").values())
    # The cap has ended the first period. BRV gains in the second, and CHR's own margin pays for that.
    clear(far | {"account": "BRV-RATES-H", "counterparty_account": "CHR-RATES-H", "notional": 200 * M})
    declare("CHR")
    sell("HOUSE-RATES-D1", "2026-12-24T11:00", {"brv": 0})
    sell("HOUSE-RATES-D2", "2026-12-24T12:00", {"brv": 0})
    morning("2026-12-28", "10:00")
    assert {each["kept_gbp"] for each in cuts("2026-12-28").values()} == {0}
    for member in ("ALP", "CHR"):
        do(f"{close_out(member, 'RATES')}close/")
    assert waterfall(close_out("ALP", "RATES"))["haircuts"] == standing
    assert (Call.objects.filter(purpose="cash", round="special").count(), breaches()) == (0, {})


@pytest.fixture
def two_defaults(db):
    """Each of three has put 30m in the fund. ALP and then CHR default, with 5m of margin and a contract to sell."""
    Policy.objects.update(floor=90 * M)
    fund({"ALP-CDS-H": 5 * M, "CHR-CDS-H": 5 * M, "BRV-CDS-H": 10**9})
    size_and_pay("CDS")
    clear(CDS, CDS | {"account": "CHR-CDS-H"})
    for member in ("ALP", "CHR"):
        declare(member)

    def sold(first, second):
        sell("HOUSE-CDS-D1", "2026-12-21T10:30", {"brv": -first})
        sell("HOUSE-CDS-D2", "2026-12-21T11:00", {"brv": -second})
        morning("2026-12-22", "10:00")
        return close_out("ALP", "CDS"), close_out("CHR", "CDS")

    return sold


def test_a_later_defaulter_bears_its_share_of_an_earlier_default(two_defaults):
    for route in two_defaults(95 * M, 0):
        do(f"{route}close/")
    # 95m less 5m, 30m and the house's 20m leaves 40m, which BRV and CHR share.
    charges = {each["account"]: round(Decimal(each["amount"]) / M) for each in Api("risk").list("defaults/charges/")}
    assert (charges, round(held("CHR-CDS-H", "EUR") / M), breaches()) == ({"BRV-CDS-H": 20, "CHR-CDS-H": 20}, 15, {})


def test_overlapping_defaults_share_the_houses_layer_and_the_limit_on_calls_to_the_end(two_defaults):
    levy = {"service": "CDS", "reason": "Two have defaulted"}
    do("defaults/levies/", "risk", amount=60 * M, **levy)
    first, second = two_defaults(50 * M, 95 * M)
    before = waterfall(second)
    do(f"{first}close/")
    assert (waterfall(second), round(before["house_layer"] / M), round(before["further_calls"] / M)) == (before, 5, 25)
    # BRV has been called for its 30m twice.
    assert Api("risk").post("defaults/levies/", amount=1, **levy).json().get("code") == "beyond_the_limit"


def test_a_default_waits_for_further_calls_that_it_needs(two_defaults):
    route, _ = two_defaults(135 * M, 0)
    do("defaults/levies/", "risk", service="CDS", amount=30 * M, reason="The fund is used up")
    assert "further call" in Api("risk").post(f"{route}close/").json().get("message", "")
    do(f"collateral/calls/{Call.objects.get(purpose='fund', status='due').pk}/confirm/", "treasury")
    do(f"{route}close/")
    assert (round(waterfall(route)["further_calls"] / M), waterfall(route)["uncovered"]) == (20, 0)


def test_a_hedges_cost_is_paid_once_and_no_amount_stops_the_margin_run(funded):
    clear(SWAP)
    declare("ALP")
    (cap,) = Api("brv.auth").list("defaults/caps/")
    do(f"defaults/caps/{cap['id']}/propose/", "risk", amount="999999999999999.999")
    do(f"defaults/caps/{cap['id']}/accept/", "brv.auth")
    route, cost = f"{book('HOUSE-RATES-D1')}hedge-cost/", {"account": "BRV-RATES-H", "amount": 10**15 - 1}
    answers = [Api("risk").post(route, **cost, reference=each).status_code for each in ("H1", "H2", "H1")]
    morning("2026-12-22")
    assert (answers, len(cuts("2026-12-22")), breaches()) == ([200, 200, 409], 1, {})


def test_a_default_before_the_days_run_counts_the_last_days_trades_and_merges_nothing_that_day(funded):
    clients = ["CHR-FX-C1", "CHR-FX-C2"]
    clear(NDF | {"account": clients[0]})
    morning("2026-12-22", "10:00")
    clear(NDF | {"account": clients[1]})
    before = {code: margin(code)["requirement"] - margin(code)["contingency_variation"] for code in clients}
    set_clock("2026-12-23T02:00+01:00")
    declare("CHR")
    route = close_out("CHR", "FX")
    for code in clients:
        do(f"{route}take-over/", accounts=[code])
    morning("2026-12-23", "10:00")
    margins = Api("risk").get(f"{route}case/").json()["case"]["pre_default_tmr"]
    merger = Api("risk").post(f"{route}merge/", accounts=["HOUSE-FX-D1", "HOUSE-FX-D2"])
    assert ({code: Decimal(each) for code, each in margins.items()}, merger.status_code) == (before, 409)


def test_a_withdrawal_that_is_in_no_payment_file_comes_back_on_a_default(funded):
    instruct("withdrawal", "ALP-CDS-H", "700")
    do("collateral/payment-files/", "treasury")
    instruct("withdrawal", "ALP-CDS-H", "50")
    declare("ALP")
    for service in ("FX", "CDS", "RATES"):
        do(f"{close_out('ALP', service)}close/")
    assert Api("treasury").post("collateral/payment-files/").json()["code"] == "nothing_to_pay"
    assert (held("ALP-CDS-H", "EUR"), breaches()) == (10**9 - 700, {})
