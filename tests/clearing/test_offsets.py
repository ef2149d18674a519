"""Reversing a trade, and the house's hedges."""

from decimal import Decimal

import pytest

from portal.models import House
from tests.clearing.helpers.events import announce
from tests.clearing.helpers.margin_days import cash
from tests.clearing.helpers.warehouse import acknowledge
from tests.house import (
    CDS,
    NDF,
    SWAP,
    Api,
    advance,
    breaches,
    browser,
    clear,
    do,
    live,
    needs,
    positions,
    run_morning,
    set_clock,
)

HEDGE = {name: text for name, text in CDS.items() if name not in ("product", "counterparty_account")}


def reverse(answer="affirm", **body):
    trade = min(each["id"] for each in Api("alp.input").list("trades/"))
    opposite = do("reversals/", "alp.input", trade=trade)
    assert Api("brv.input").post("reversals/", trade=trade).json()["code"] == "not_reversible"
    do(f"trades/{opposite['id']}/{answer}/", "brv.input", **body)


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize("trade", [CDS, SWAP, NDF], ids=lambda each: each["product"])
def test_a_reversal_leaves_neither_side_a_contract(funded, trade):
    clear(trade)
    assert b"Reverse" in browser("alp.input").get(f"/trades/{Api('alp.input').list('trades/')[0]['id']}/").content
    reverse()
    set_clock("2026-12-21T23:59+01:00")
    advance("2026-12-22T00:00+01:00")
    assert live(trade["account"]) == []
    assert live(trade["counterparty_account"]) == []
    assert breaches() == {}


def test_a_reversed_upfront_cancels_the_first_and_the_compression_waits_for_both(funded):
    clear(CDS | {"upfront": "25000"})
    reverse()
    run_morning("2026-12-28", "09:15")
    assert Api("risk").list("collateral/ledger/", book="cash_due") == []
    assert live("ALP-CDS-H") == []


def test_a_reversal_waits_for_the_warehouse(funded):
    House.objects.update(has_warehouse=True)
    clear(CDS)
    reverse()
    (own,) = Api("alp.input").list("reversals/")
    assert own["status"] == "waiting"
    assert "not yet registered" in own["note"]
    acknowledge()
    run_morning("2026-12-22", "09:15")
    assert live("ALP-CDS-H") == live("BRV-CDS-H") == []


def test_a_reversal_that_is_refused_changes_nothing_and_can_be_asked_again(funded):
    clear(CDS)
    reverse("decline")
    assert positions("ALP-CDS-H") == [("buy", 10**7)]
    reverse()
    assert live("ALP-CDS-H") == []


@pytest.mark.thorough
def test_a_confirmed_hedge_novates_the_next_morning_and_the_book_stays_flat(funded):
    assert Api("alp.auth").post("hedges/", **HEDGE).status_code == 403
    route = f"hedges/{do('hedges/', **HEDGE, upfront='30000')['id']}/"
    assert needs("alp.input") == [("Confirm", "2026-12-21T19:30")]
    assert [Api(name).post(f"{route}confirm/").status_code for name in ("brv.input", "operations")] == [404, 403]
    do(f"{route}confirm/", "alp.input")
    set_clock("2026-12-21T19:29+01:00")
    advance("2026-12-22T09:05+01:00")
    assert positions("ALP-CDS-H") == [("buy", 10**7)]
    assert positions("HOUSE-CDS-H") == [("sell", 10**7)]
    run_morning("2026-12-24", "10:00")
    assert cash("ALP-CDS-H", "2026-12-24")["upfronts"] == Decimal(-30000)
    assert Api("risk").list("collateral/calls/", account="HOUSE-CDS-H") == []
    assert breaches() == {}


def test_a_hedge_is_checked_and_lapses_at_the_close(funded):
    for change, code in (({"account": "CHR-CDS-C1"}, "bad_account"), ({"currency": "JPY"}, "ineligible")):
        assert Api("operations").post("hedges/", **HEDGE | change).json()["code"] == code
    route = f"hedges/{do('hedges/', **HEDGE)['id']}/"
    set_clock("2026-12-21T19:29+01:00")
    advance("2026-12-21T19:30+01:00")
    assert Api("alp.input").post(f"{route}confirm/").status_code == 409
    assert Api("risk").get(route).json()["status"] == "lapsed"
    assert "has lapsed unconfirmed." in str(Api("alp.input").list("notices/"))


@pytest.mark.thorough
def test_operations_gives_a_credit_event_notice_for_the_houses_hedge(funded):
    do(f"hedges/{do('hedges/', **HEDGE)['id']}/confirm/", "alp.input")
    set_clock("2026-12-21T19:29+01:00")
    advance("2026-12-22T09:05+01:00")
    announce("restructuring", pairs_on="2026-12-23", notices_until="2026-12-28")
    run_morning("2026-12-23")
    (pair,) = Api("operations").list("events/pairs/")
    assert do(f"events/pairs/{pair['id']}/notice/", amount="1000")["triggered"] == "1000.00"
