"""What a contract's page says that it has paid and will pay, and how it ended."""

from datetime import date
from decimal import Decimal

import pytest
import QuantLib as ql

from clearing.trades.models import Event
from clearing.trades.selectors import ancestry
from clearing.valuation.rules import payments
from clearing.valuation.rules.market import Market
from tests import oracle
from tests.clearing.helpers.margin_days import cash
from tests.clearing.helpers.positions import text
from tests.clearing.helpers.valuation import SOURCE, TODAY
from tests.clearing.helpers.warehouse import compress
from tests.house import CDS, NDF, SWAP, Api, clear, live, run_morning

pytestmark = pytest.mark.steps()

# Its one period runs from Monday 14 to Tuesday 22 December, and is paid on its last day.
SHORT_SONIA = SWAP | {"index": "GBP-SONIA", "currency": "GBP", "effective_date": "2026-12-14"}
SHORT_SONIA |= {"maturity_date": "2026-12-22"}


def paid(contract_id):
    return Api("alp.view").get(f"contracts/{contract_id}/payments/").json()


@pytest.mark.parametrize(
    "changes",
    [
        {"product": "IRS", "index": oracle.EURIBOR, "index_tenor": "3M"},
        {"product": "OIS", "index": "EUR-ESTR", "fixed_frequency": "6M", "floating_frequency": "6M", "fixing_lag": "0"},
    ],
)
def test_each_period_has_quantlibs_rate_and_amount(changes):
    row = {"currency": "EUR", "position": -(10**7), "rate": Decimal(3), "spread_bp": Decimal(25)} | changes
    row |= {"effective_date": date(2026, 2, 17), "maturity_date": date(2029, 2, 17)}
    swap = oracle.Curves(TODAY, SOURCE).swap(row)
    ours = payments.of_contract(oracle.holding(row), Decimal(row["position"]), row["rate"], Market(TODAY, SOURCE))
    fixed, floating = ([each for each in ours if each.leg == leg] for leg in ("fixed", "floating"))
    theirs = [ql.as_coupon(each) for each in swap.leg(1)]
    assert [float(each.amount) for each in fixed] == pytest.approx([each.amount() for each in swap.leg(0)], abs=0.01)
    assert [float(each.amount) for each in floating] == pytest.approx([-each.amount() for each in theirs], abs=0.05)
    assert [float(each.rate) for each in floating] == pytest.approx([100 * each.rate() for each in theirs], abs=1e-6)
    assert floating[0].basis == "fixed"
    assert floating[-1].basis == "projected"


@pytest.mark.thorough
def test_a_swaps_payments_are_its_days_cash_and_an_estimate_is_marked_until_its_fixing_comes(funded):
    clear(SHORT_SONIA)
    contract_id = live("ALP-RATES-H")[0]["contract_id"]
    run_morning("2026-12-22")
    fixed, floating = paid(contract_id)
    assert fixed["amount"] == f"{-(10**7) * 0.0325 * 8 / 365:.2f}"
    assert floating["basis"] == "estimate"
    assert floating["paid_on"] == "2026-12-22"
    net = Decimal(fixed["amount"]) + Decimal(floating["amount"])
    assert abs(net - cash("ALP-RATES-H", "2026-12-22")["coupons"]) <= Decimal("0.01")
    assert "It reached maturity, and made its last payment." in text("alp.view", f"/contracts/{contract_id}/")
    run_morning("2026-12-23")
    assert paid(contract_id)[1]["basis"] == "fixed"


def test_what_fell_due_before_a_swap_cleared_was_not_paid_on_it(funded):
    clear(SWAP | {"effective_date": "2025-03-17", "maturity_date": "2027-03-17"})
    states = [each["state"] for each in paid(live("ALP-RATES-H")[0]["contract_id"])]
    assert states == ["earlier", "to_come", "earlier", "to_come"]


def test_a_settled_ndf_shows_its_fixing_and_what_it_paid(funded):
    clear(NDF | {"fixing_date": "2026-12-22", "maturity_date": "2026-12-23"})
    contract_id = live("ALP-FX-H")[0]["contract_id"]
    run_morning("2026-12-23")
    fixing = oracle.Curves(date(2026, 12, 23), SOURCE).latest("fx", "USD/INR")[""]
    expected = 5_000_000 * (1 - 88.25 / fixing)
    (payment,) = paid(contract_id)
    page = text("alp.view", f"/contracts/{contract_id}/")
    assert float(payment["rate"]) == pytest.approx(fixing)
    assert float(payment["amount"]) == pytest.approx(expected, abs=0.01)
    assert f"{'Receive' if expected > 0 else 'Pay'} {abs(expected):,.2f}" in page
    assert "Paid 2026-12-23" in page
    assert "It settled" in page
    assert "netted to nothing" not in page


def test_a_compressed_cds_keeps_the_upfront_that_it_paid_and_pays_no_more(funded):
    clear(CDS | {"upfront": "25000", "upfront_date": "2026-12-22"}, CDS | {"direction": "sell"})
    contract_id = live("ALP-CDS-H")[0]["contract_id"]
    run_morning("2026-12-22", "10:00")
    compress()
    upfront, *coupons = paid(contract_id)
    assert upfront["amount"] == "-25000.00"
    assert upfront["paid_on"] == "2026-12-22"
    assert {each["state"] for each in coupons} == {"ended"}
    assert "The group netted to nothing" in text("alp.view", f"/contracts/{contract_id}/")


def test_every_way_that_a_contract_ends_has_its_words():
    assert set(ancestry.ENDINGS) == set(Event.Kind) - {Event.Kind.NOVATION}
