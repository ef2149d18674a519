"""Declaring a default, and who bears its loss."""

from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from clearing.defaults.models import Default, Policy
from collateral.models import Asset, Call
from portal.models import House
from tests.clearing.helpers.default_fund import size_and_pay
from tests.clearing.helpers.defaults import M, book, close_out, cuts, declare, held, sell, waterfall
from tests.clearing.helpers.events import announce
from tests.clearing.helpers.margin_days import cash
from tests.clearing.helpers.porting import form, take
from tests.house import (
    CDS,
    SWAP,
    Api,
    add_account,
    breaches,
    clear,
    do,
    fund,
    instruct,
    live,
    margin,
    messages,
    run_morning,
)

pytestmark = pytest.mark.steps("morning call", "default fund", "porting")


def test_a_default_takes_two_people_and_no_member_hears_before(funded):
    made = do("defaults/declarations/", "risk", member="ALP", reason="It has not paid")
    route = f"defaults/declarations/{made['id']}/"
    assert [Api(name).post(f"{route}declare/").status_code for name in ("risk", "treasury", "brv.auth")] == [
        409,
        403,
        404,
    ]
    assert Api("alp.auth").list("notices/") == []
    assert Api("alp.auth").list("defaults/declarations/") == []
    with pytest.raises(IntegrityError, match="declared_by_two"), transaction.atomic():
        Default.objects.update(declared_at="2026-12-21T10:00Z", declared_by=Default.objects.get().proposed_by)
    assert do(f"{route}withdraw/", reason="It has paid")["status"] == "withdrawn"
    House.objects.update(sandbox_time=None)
    rehearsal = Api("risk").post("defaults/declarations/rehearse/", member="ALP", stress="Steepening")
    assert rehearsal.json()["code"] == "not_a_sandbox"


@pytest.mark.whole_day
def test_a_default_freezes_the_member_and_gives_clients_their_buffer(db):
    fund({"CHR-CDS-B": 50 * M, "CHR-CDS-H": 50 * M, "BRV-CDS-H": 10**9})
    clear(CDS | {"account": "CHR-CDS-C1", "direction": "sell"}, CDS | {"account": "CHR-CDS-H"})
    allocated = margin("CHR-CDS-C1")["buffer"]
    withdrawal = instruct("withdrawal", "CHR-CDS-H", "1000", steps=2)
    declare("CHR")
    assert held("CHR-CDS-C1", "EUR") == allocated
    assert held("CHR-CDS-B", "EUR") == 50 * M - allocated
    assert margin("CHR-CDS-C1")["buffer"] == 0
    assert Api("treasury").get(withdrawal).json()["status"] == "rejected"
    again = Api("chr.input").post(
        "collateral/instructions/", type="withdrawal", account="CHR-CDS-H", asset="EUR", amount="1"
    )
    assert again.json()["code"] == "in_default"
    late = Api("source").upload("trades", [CDS | {"trade_id": "LATE", "account": "CHR-CDS-C1"}])
    assert "CHR-CDS-C1 is closed to new trades." in messages(late)
    assert len(live("HOUSE-CDS-D1")) == 1
    assert live("CHR-CDS-H") == []
    assert len(live("CHR-CDS-C1")) == 1
    run_morning("2026-12-22", "10:00")
    # One of the two has gained, and that is withheld.
    own = [
        each for each in Api("treasury").list("collateral/calls/", status="due") if each["account"].startswith("CHR")
    ]
    (accrual,) = (each for each in own if Decimal(each["amount"]) < 0)
    assert Api("treasury").post(f"collateral/calls/{accrual['id']}/confirm/").json()["code"] == "in_default"
    assert len(own) == 2
    assert breaches() == {}


@pytest.mark.thorough
def test_a_client_ports_at_once_with_its_assets_and_accruals_unless_it_was_taken_over(funded):
    add_account("BRV-RATES-C2", "individual", "Tarnwick Pension Trust", funds=0)
    add_account("BRV-CDS-C2", "individual", "Tarnwick Pension Trust", funds=0)
    clear(SWAP | {"account": "ALP-RATES-C1"}, CDS | {"account": "ALP-CDS-C1"})
    declare("ALP")
    run_morning("2026-12-22", "10:00")
    accrued = cash("ALP-RATES-C1", "2026-12-22")["total"]
    do(f"{close_out('ALP', 'CDS')}take-over/", accounts=["ALP-CDS-C1"])
    for accounts, status in (({}, 200), ({"from_account": "ALP-CDS-C1", "to_account": "BRV-CDS-C2"}, 409)):
        route = f"porting/transfers/{form(with_assets=True, **accounts)['id']}/"
        take("brv.auth", "sign")
        assert Api("operations").post(f"{route}effect/").status_code == 409
        do(f"{route}verify/")
        assert Api("operations").post(f"{route}effect/").status_code == status
    (call,) = Api("brv.input").list("collateral/calls/", account="BRV-RATES-C2")
    assert len(live("BRV-RATES-C2")) == 1
    assert held("BRV-RATES-C2", "GBP") == 10**9
    assert Decimal(call["amount"]) == -accrued
    assert held("ALP-CDS-C1", "EUR") == 10**9
    assert breaches() == {}


@pytest.mark.thorough
def test_securities_are_taken_at_market_and_a_surplus_in_one_service_pays_for_another(db):
    fund({"ALP-CDS-H": 8 * M, "ALP-FX-H": 100 * M, "BRV-CDS-H": 10**9})
    bond = Asset.objects.exclude(issuer=None).filter(currency="EUR", euro_price__gt=0).earliest("maturity_date")
    instruct("deposit", "ALP-CDS-H", str(M), asset=bond.code)
    clear(CDS | {"direction": "sell"})
    declare("ALP")
    do(f"{close_out('ALP', 'FX')}close/")
    sell("HOUSE-CDS-D1", "2026-12-21T10:30", {"brv": -20 * M})
    run_morning("2026-12-22", "10:00")
    do(f"{close_out('ALP', 'CDS')}close/")
    fall = waterfall(close_out("ALP", "CDS"))
    prices = dict(Asset.objects.values_list("code", "euro_price"))
    assert fall["margin"] == fall["loss"]
    assert held("ALP-CDS-H", "EUR") == 0
    assert held("ALP-CDS-H", bond.code) == 0
    assert abs(
        (100 * M - held("ALP-FX-H", "USD")) * prices["USD"] + 8 * M + M * prices[bond.code] - fall["loss"]
    ) < Decimal("0.02")
    assert breaches() == {}


@pytest.mark.thorough
def test_a_credit_events_cash_in_the_houses_account_falls_to_the_defaulter(listed):
    clear(CDS | {"direction": "sell"})
    run_morning("2026-12-22", "10:00")
    declare("ALP")
    do(f"{announce()}auction/", final_price_pct="20", settles_on="2026-12-23")
    run_morning("2026-12-23", "10:00")
    do(f"{close_out('ALP', 'CDS')}close/")
    # 80% of 10m, give or take the coupon and the variation margin that is returned.
    assert abs(10**9 - 8 * M - held("ALP-CDS-H", "EUR")) < M / 10
    assert breaches() == {}


@pytest.mark.thorough
def test_nobody_else_pays_while_the_defaulter_has_a_surplus_in_another_service(db):
    fund({"ALP-RATES-H": 5 * M, "ALP-FX-H": 500 * M, "BRV-RATES-H": 10**9})
    clear(SWAP)
    declare("ALP")
    sell("HOUSE-RATES-D1", "2026-12-21T10:30", {"brv": -100 * M})
    run_morning("2026-12-22", "10:00")
    route = close_out("ALP", "RATES")
    assert "FX" in Api("risk").post(f"{route}close/").json().get("message", "")
    do(f"{close_out('ALP', 'FX')}close/")
    do(f"{route}close/")
    assert waterfall(route)["margin"] == waterfall(route)["loss"]
    assert breaches() == {}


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
        run_morning("2026-12-22", "10:00")
        return close_out("ALP", "CDS"), close_out("CHR", "CDS")

    return sold


@pytest.mark.thorough
def test_a_later_defaulter_bears_its_share_of_an_earlier_default(two_defaults):
    for route in two_defaults(95 * M, 0):
        do(f"{route}close/")
    # 95m less 5m, 30m and the house's 20m leaves 40m, which BRV and CHR share.
    charges = {each["account"]: round(Decimal(each["amount"]) / M) for each in Api("risk").list("defaults/charges/")}
    assert charges == {"BRV-CDS-H": 20, "CHR-CDS-H": 20}
    assert round(held("CHR-CDS-H", "EUR") / M) == 15
    assert breaches() == {}


@pytest.mark.thorough
def test_overlapping_defaults_share_the_houses_layer_and_the_limit_on_calls_to_the_end(two_defaults):
    levy = {"service": "CDS", "reason": "Two have defaulted"}
    do("defaults/levies/", "risk", amount=60 * M, **levy)
    first, second = two_defaults(50 * M, 95 * M)
    before = waterfall(second)
    do(f"{first}close/")
    assert waterfall(second) == before
    assert round(before["house_layer"] / M) == 5
    assert round(before["further_calls"] / M) == 25
    # BRV has been called for its 30m twice.
    assert Api("risk").post("defaults/levies/", amount=1, **levy).json().get("code") == "beyond_the_limit"


@pytest.mark.thorough
def test_a_default_waits_for_further_calls_that_it_needs(two_defaults):
    route, _ = two_defaults(135 * M, 0)
    do("defaults/levies/", "risk", service="CDS", amount=30 * M, reason="The fund is used up")
    assert "further call" in Api("risk").post(f"{route}close/").json().get("message", "")
    do(f"collateral/calls/{Call.objects.get(purpose='fund', status='due').pk}/confirm/", "treasury")
    do(f"{route}close/")
    assert round(waterfall(route)["further_calls"] / M) == 20
    assert waterfall(route)["uncovered"] == 0


def test_a_hedges_cost_is_paid_once_and_no_amount_stops_the_margin_run(funded):
    clear(SWAP)
    declare("ALP")
    (cap,) = Api("brv.auth").list("defaults/caps/")
    do(f"defaults/caps/{cap['id']}/propose/", "risk", amount="999999999999999.999")
    do(f"defaults/caps/{cap['id']}/accept/", "brv.auth")
    route = f"{book('HOUSE-RATES-D1')}hedge-cost/"
    cost = {"account": "BRV-RATES-H", "amount": 10**15 - 1}
    answers = [Api("risk").post(route, **cost, reference=each).status_code for each in ("H1", "H2", "H1")]
    run_morning("2026-12-22")
    assert answers == [200, 200, 409]
    assert len(cuts("2026-12-22")) == 1
    assert breaches() == {}


@pytest.mark.thorough
def test_a_withdrawal_that_is_in_no_payment_file_comes_back_on_a_default(funded):
    instruct("withdrawal", "ALP-CDS-H", "700")
    do("collateral/payment-files/", "treasury")
    instruct("withdrawal", "ALP-CDS-H", "50")
    declare("ALP")
    for service in ("FX", "CDS", "RATES"):
        do(f"{close_out('ALP', service)}close/")
    assert Api("treasury").post("collateral/payment-files/").json()["code"] == "nothing_to_pay"
    assert held("ALP-CDS-H", "EUR") == 10**9 - 700
    assert breaches() == {}
