"""The Notional and Collateral Check, and what else uses up cover."""

import random
from decimal import Decimal

import pytest
from django.db import transaction

from clearing.margin.models import Standing
from clearing.trades.models import Contract
from portal.models import Member
from tests.clearing.helpers.cover_check import PAY, needs, rerun, send, short_of_margin
from tests.house import CDS, Api, advance, breaches, browser, clear, fund, instruct, live, margin, messages, race

RECEIVE = PAY | {"direction": "receive"}


@pytest.mark.parametrize("trade", [PAY, CDS | {"direction": "sell"}])
def test_a_trade_clears_with_exactly_enough_and_not_with_a_cent_less(db, trade):
    account = trade["account"]
    required = needs(trade["account"], trade)
    fund({account: required - Decimal("0.01"), trade["counterparty_account"]: 10**9})
    assert "Notional and Collateral Check" in messages(send(trade))
    assert live(account) == []
    assert margin(account)["requirement"] == 0
    assert margin(trade["counterparty_account"])["requirement"] == 0
    fund({account: "0.01"})
    assert send(trade)["status"] == "done"
    line = margin(account)
    assert line["requirement"] == required
    assert line["excess"] == 0
    assert sum(map(Decimal, line["components"].values())) == required
    assert breaches() == {}


def test_a_refusal_tells_each_member_its_own_figures_only(db):
    fund({"ALP-RATES-H": 10**9, "BRV-RATES-H": "1234.56"})
    assert "GBP" not in messages(send(PAY))
    seen = {}
    for name in ("alp.input", "brv.input", "source", "risk"):
        api = Api(name)
        (trade,) = api.list("trades/")
        seen[name] = [trade["reason"], browser(name).get(f"/trades/{trade['id']}/").content.decode()]
        seen[name] += [str(api.get(route).json()) for route in ("notices/", "audit/")]
    assert all("GBP 1,234.56" in text for text in [*seen["brv.input"], *seen["risk"][:2]])
    assert f"Lodge GBP {needs('BRV-RATES-H', RECEIVE) - Decimal('1234.56'):,} more" in seen["brv.input"][0]
    assert not any("1,234.56" in text or "margin requirement" in text for text in seen["alp.input"] + seen["source"])


def test_an_affirmed_trade_that_lacks_cover_is_rejected_and_may_come_again(db):
    fund({"ALP-RATES-H": 10**9})
    send(PAY, sender="alp.input")
    route = f"trades/{Api('brv.input').list('trades/')[0]['id']}/"
    refusal = Api("brv.input").post(route + "affirm/")
    assert (refusal.status_code, refusal.json()["code"]) == (409, "failed_check")
    assert Api("alp.input").get(route).json()["status"] == "rejected"
    fund({"BRV-RATES-H": 10**9})
    assert send(PAY)["status"] == "done"


def test_in_shortfall_a_trade_passes_if_it_lowers_risk_at_any_likely_price(db):
    short_of_margin()
    small = {"notional": "100000"}
    one_day = {
        "notional": "1000000000",
        "effective_date": "2026-12-22",
        "maturity_date": "2026-12-23",
        "upfront": "190000000",
    }
    done = send(PAY | small, RECEIVE | small | {"rate_pct": "2.5"}, RECEIVE | {"rate_pct": "-15"}, RECEIVE | one_day)
    assert [error["row"] for error in done["errors"]] == [2, 4, 5]
    assert margin("ALP-RATES-H")["status"] == "short"


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_files_outcome_is_that_of_its_trades_taken_in_order(db, seed):
    draw = random.Random(seed)
    accounts = ["ALP-RATES-H", "ALP-RATES-C1", "BRV-RATES-H", "CHR-RATES-C1", "CHR-RATES-S1"]
    fund(dict.fromkeys([*accounts[:4], "CHR-RATES-B"], 600_000))
    if seed == 3:
        Standing.objects.create(member=Member.objects.get(code="ALP"), credit_multiplier=Decimal("1.2"))
        rerun()
    trades = [
        draw.choice((PAY, RECEIVE))
        | dict(zip(("account", "counterparty_account"), draw.sample(accounts, 2), strict=True))
        | {"trade_id": f"R{draw.randrange(40)}", "notional": draw.choice((1, 2, 10, 40)) * 10**6}
        | {"maturity_date": f"{draw.choice((2029, 2032, 2037))}-03-17"}
        for _ in range(24)
    ]

    def outcome():
        booked = list(Contract.objects.order_by("pk").values_list("reference", "account", "position"))
        return booked, [margin(each)[name] for each in (*accounts, "CHR-RATES-B") for name in ("requirement", "buffer")]

    with transaction.atomic():
        refused = len(send(*trades)["errors"])
        booked, figures = outcome()
        assert breaches() == {}
        transaction.set_rollback(True)
    for trade in trades:
        send(trade)
    assert outcome() == (booked, pytest.approx(figures, abs=Decimal("0.05")))
    assert 3 < refused < 21


@pytest.mark.thorough
def test_two_trades_and_a_withdrawal_cannot_share_the_same_cover(committed):
    required = needs("ALP-RATES-H", PAY)
    fund({"ALP-RATES-H": required, "BRV-RATES-H": 10**9, "CHR-RATES-H": 10**9})
    for number, sender in enumerate(("BRV", "CHR")):
        send(
            RECEIVE | {"account": f"{sender}-RATES-H", "counterparty_account": "ALP-RATES-H"},
            sender=f"{sender.lower()}.input",
            first=number,
        )
    withdrawal = {"type": "withdrawal", "account": "ALP-RATES-H", "asset": "GBP", "amount": "1000"}
    routes = [(f"trades/{each['id']}/affirm/", {}) for each in Api("alp.input").list("trades/")]
    answers = race(
        *(
            lambda route=route, body=body: Api("alp.input").post(route, **body)
            for route, body in [*routes, ("collateral/instructions/", withdrawal)]
        )
    )
    assert sorted(each.status_code // 100 for each in answers) == [2, 4, 4]
    assert margin("ALP-RATES-H")["excess"] >= 0
    assert breaches() == {}


def test_a_withdrawal_stops_at_the_requirement_and_is_checked_again_at_approval(db):
    required = needs("ALP-CDS-H", CDS)
    fund({"ALP-CDS-H": required + 1000, "BRV-CDS-H": 10**9})
    clear(CDS)
    refusal = Api("alp.input").post(
        "collateral/instructions/", type="withdrawal", account="ALP-CDS-H", asset="EUR", amount="1000.01"
    )
    assert refusal.json()["code"] == "insufficient_cover"
    assert "EUR 0.01 short" in refusal.json()["message"]
    route = instruct("withdrawal", "ALP-CDS-H", "1000", steps=2)
    assert margin("ALP-CDS-H")["excess"] == 0
    Standing.objects.create(member=Member.objects.get(code="ALP"), credit_multiplier=Decimal("1.1"))
    rerun()
    assert Api("treasury").post(route + "approve/").json()["code"] == "insufficient_cover"


@pytest.mark.thorough
def test_collateral_in_another_currency_counts_after_its_haircut_and_only_from_its_value_date(db):

    instruct("deposit", "ALP-FX-H", "1000000")
    advance("2026-12-21T19:30+01:00")
    instruct("deposit", "ALP-FX-H", "500", asset="USD")
    (close,) = Api("risk").list("market/observations/", name="EUR/USD", date="2026-12-18")
    assert margin("ALP-FX-H")["balance"] == Decimal(close["points"][""]) * 950_000


def test_the_buffer_covers_clients_first_in_time_and_comes_back_as_margin_falls(db):
    one, two = (PAY | {"account": f"CHR-RATES-{each}"} for each in ("C1", "C2"))
    required = needs("CHR-RATES-C1", PAY)
    fund({"CHR-RATES-B": required, "CHR-RATES-C1": 1000, "BRV-RATES-H": 10**9, "CHR-RATES-H": 10**9})
    assert [error["row"] for error in send(one, two)["errors"]] == [3]
    assert margin("CHR-RATES-C1")["buffer"] == required - 1000
    assert margin("CHR-RATES-B")["excess"] == 1000
    assert Decimal(margin("CHR-RATES-C1")["non_hedging_uplift"]) == round(required / 10, 2)
    refusal = Api("chr.input").post(
        "collateral/instructions/", type="withdrawal", account="CHR-RATES-B", asset="GBP", amount="1001"
    )
    assert refusal.json()["code"] == "insufficient_cover"
    assert send(one | {"direction": "receive"}, two, first=5)["errors"] == []
    assert [margin(f"CHR-RATES-{each}")["buffer"] for each in ("C1", "C2")] == [0, required]


def test_an_allocation_needs_cover_where_it_lands_and_frees_the_buffer(db):
    required = needs("CHR-RATES-S1", PAY)
    fund({"CHR-RATES-B": required, "BRV-RATES-H": 10**9, "CHR-RATES-C1": 10**9})
    clear(PAY | {"account": "CHR-RATES-S1"})
    notice = {"contract_id": live("CHR-RATES-S1")[0]["contract_id"], "percent": 100}
    refused = Api("chr.input").upload("allocation", [notice | {"account": "CHR-RATES-H"}])
    assert "raise the margin requirement of CHR-RATES-H" in messages(refused)
    assert margin("CHR-RATES-B")["excess"] == 0
    assert Api("chr.input").upload("allocation", [notice | {"account": "CHR-RATES-C1"}])["status"] == "done"
    assert [margin(f"CHR-RATES-{each}")["requirement"] for each in ("S1", "B", "C1")] == [0, 0, required]
    assert breaches() == {}


def test_a_members_notional_limit(funded):
    Standing.objects.create(member=Member.objects.get(code="BRV"), largest_notional=10**7)
    rerun()
    done = send(CDS, CDS | {"notional": "10000001"}, sender="operations")
    assert [error["row"] for error in done["errors"]] == [3]
    assert "the limit on one trade for BRV is EUR 10,000,000.00" in messages(done)


def test_what_if_books_nothing_and_shows_a_member_its_own_side_alone(funded):
    clear(PAY)
    api = Api("alp.view")
    before = margin("ALP-RATES-H")
    (effect,) = api.post("margin/what-if/", trades=[RECEIVE]).json()["results"]
    assert effect["account"] == "ALP-RATES-H"
    assert effect["before"]["requirement"] == str(before["requirement"])
    assert effect["after"]["requirement"] == "0.00"
    (huge,) = api.post("margin/what-if/", trades=[PAY | {"notional": "900000000000"}]).json()["results"]
    assert Decimal(huge["after"]["excess"]) < 0
    assert [each["row"] for each in huge["refusals"]] == [2]
    assert margin("ALP-RATES-H") == before
    assert len(live("ALP-RATES-H")) == 1
    for trade, cause in (
        (PAY | {"account": "BRV-RATES-H", "counterparty_account": ""}, "You have no account 'BRV-RATES-H'"),
        (PAY | {"maturity_date": "soon"}, "'soon'"),
        (CDS | {"account": "ALP-RATES-H"}, "this product clears in CDS"),
    ):
        refusal = api.post("margin/what-if/", trades=[trade])
        assert refusal.status_code == 400
        assert cause in refusal.json()["message"]
    assert Api("source").post("margin/what-if/", trades=[PAY]).status_code == 403


def test_what_if_by_typing_on_its_page(funded):
    typed = {
        "underlying": "SOFR",
        "direction": "long",
        "notional": "10m",
        "rate": "4",
        "start": "2027-03-17",
        "maturity": "2032-03-17",
    }
    form = {"account": "ALP-RATES-H", "form-TOTAL_FORMS": 2, "form-INITIAL_FORMS": 0}
    page = browser("alp.view").post("/margin/what-if/", form | {f"form-0-{name}": text for name, text in typed.items()})
    clear(PAY)
    assert f"{margin('ALP-RATES-H')['requirement']:,}" in page.content.decode()
    assert b"Either type some trades" in browser("alp.view").post("/margin/what-if/", form).content
