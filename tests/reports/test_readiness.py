"""A live house that opens on Tuesday 26 November 2024, with dollar swaps alone."""

import io
import re
from datetime import date, timedelta

import pytest
import time_machine
from allauth.mfa.models import Authenticator
from django.core.management import CommandError, call_command
from django.utils import timezone

from clearing.demo.rules.assets import bank_account
from clearing.demo.rules.cast import lei
from clearing.products.models import EligibleProduct
from collateral.models import Asset
from portal.models import Account, Heartbeat, House, User
from tests import opening
from tests.house import CDS, NDF, SWAP, Api, advance, browser, clear, instruct, live, moment
from tests.installations import Installation

LAST_CLOSE = date(2024, 11, 25)
FIRST_SWAP = SWAP | {"effective_date": "2024-06-20", "maturity_date": "2029-06-20", "rate_pct": "4.2"}


@pytest.fixture
def traveller():
    with time_machine.travel(moment("2024-11-26T10:00+01:00")) as traveller:
        yield traveller


@pytest.fixture
def empty(live_house, traveller):
    User.objects.create(username="admin", role="admin")


@pytest.fixture
def without_market(empty, settings):
    settings.SENDS_EMAIL = True
    House.objects.update(lei=lei("House"))
    Asset.objects.filter(code__in=["GBP", "USD"]).update(iban=bank_account("House"), bic="DEMOGB2L")
    Api("admin").upload("members", opening.MEMBERS)


@pytest.fixture
def ready(without_market):
    load(opening.treasury_yields(LAST_CLOSE), opening.euro_rates(LAST_CLOSE), opening.sofr(LAST_CLOSE))


def load(*files):
    for file in files:
        assert Api("risk").upload("market", file)["errors"] == []


def found(*, is_blocking=True):
    return [each["text"] for each in Api("admin").list("readiness/findings/") if each["is_blocking"] == is_blocking]


def advice():
    return " ".join(found(is_blocking=False))


def set_up_needs(name):
    return [each["link"] for each in Api(name).list("needs/") if each["action"] == "Set up"]


def past_the_second_factor(name):
    Authenticator.objects.create(user=User.objects.get(username=name), type=Authenticator.Type.TOTP, data={})
    return browser(name)


def test_an_empty_house_lists_all_that_it_lacks_at_once(empty):
    assert [text.split(",")[0].split(".")[0] for text in found()] == [
        "The house has no LEI",
        "There is no risk user",
        "There is no treasury user",
        "There is no operations user",
        "No member has an account that can take a trade",
        "The house has no EUR bank account",
        "The house has no GBP bank account",
        "The house has no USD bank account",
        "No mail server is set in NOVATE_EMAIL_URL",
    ]
    assert "the EUR/GBP and EUR/USD rates" in advice()


def test_doctor_fails_with_the_address_of_each_remedy(empty):
    printed = io.StringIO()
    with pytest.raises(CommandError, match="9 things to mend"):
        call_command("doctor", stdout=printed)
    assert "Enter the LEI, as admin: http://127.0.0.1:8000/admin/portal/house/1/change/" in printed.getvalue()


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["admin", "risk"])
def test_every_link_on_the_page_opens_for_its_reader(without_market, name):
    House.objects.update(lei="")
    Asset.objects.update(iban="")
    User.objects.filter(username__in=["treasury", "brv.auth"]).update(is_active=False)
    client = past_the_second_factor(name)
    main = client.get("/readiness/").content.decode().partition("<main")[2]
    links = {link.replace("&amp;", "&") for link in re.findall(r'href="([^"]+)"', main)}
    assert ("/uploads/new/market/" in links) == (name == "risk")
    assert {client.get(link).status_code for link in links} == {200}


@pytest.mark.thorough
def test_a_house_of_dollar_swaps_is_clear_and_its_first_swap_clears(ready):
    printed = io.StringIO()
    call_command("doctor", stdout=printed)
    assert "The house is ready" in printed.getvalue()
    assert "No collateral counts today for ALP in RATES or BRV in RATES" in advice()
    for account in ("ALP-RATES-H", "BRV-RATES-H"):
        instruct("deposit", account, "5000000", asset="USD")
    assert "No collateral" not in advice()
    clear(FIRST_SWAP)
    assert len(live("ALP-RATES-H")) == 1
    assert found() == []


@pytest.mark.thorough
def test_what_nobody_uses_is_only_worth_knowing(ready):
    assert "RATES lists EUR-ESTR, EUR-EURIBOR and GBP-SONIA as eligible" in advice()
    assert "CDS has no accounts" in advice()
    assert "The house has no EUR bank account" in advice()
    assert "interest on GBP cash waits" in advice()
    assert "no settlement details for ALP's house USD or BRV's house USD" in advice()


@pytest.mark.thorough
def test_today_shows_it_to_risk_and_the_admin_until_it_is_clear(without_market):
    assert [set_up_needs(name) for name in ("admin", "risk", "treasury")] == [["/readiness/"], ["/readiness/"], []]
    load(opening.treasury_yields(LAST_CLOSE), opening.euro_rates(LAST_CLOSE), opening.sofr(LAST_CLOSE))
    assert [set_up_needs(name) for name in ("admin", "risk")] == [[], []]


def test_a_service_with_accounts_needs_one_product_and_then_all_of_its_series(without_market):
    (text,) = found()
    assert "needs the USD-SOFR curve, the USD-SOFR fixing, the EUR/GBP and EUR/USD rates" in text
    load(opening.treasury_yields(LAST_CLOSE))
    assert [text.split(" is missing")[0] for text in found()] == [
        "The USD-SOFR fixing",
        "The EUR/GBP rate",
        "The EUR/USD rate",
    ]


def test_too_short_a_history_blocks(without_market):
    load(opening.treasury_yields(LAST_CLOSE, 4), opening.euro_rates(LAST_CLOSE, 1), opening.sofr(LAST_CLOSE, 1))
    (text,) = found()
    assert "The USD-SOFR curve has history for 0 scenarios, and margin needs 250." in text
    assert "the latest being 2024-11-22. A swap whose current period began by then" in advice()


@pytest.mark.thorough
def test_a_close_is_awaited_in_the_evening_and_blocks_after_midnight(ready, traveller):
    load(opening.euro_rates(date(2024, 11, 26), 1), opening.sofr(date(2024, 11, 26), 1))
    traveller.move_to(moment("2024-11-26T21:00+01:00"))
    assert found() == []
    assert "Wed 27 Nov 2024 04:00 CET needs today's close of the USD-SOFR curve." in advice()
    traveller.move_to(moment("2024-11-27T02:00+01:00"))
    (text,) = found()
    assert "The USD-SOFR curve for 2024-11-26 is missing. Its latest is of 2024-11-25." in text


@pytest.mark.thorough
def test_a_fixing_that_is_long_overdue_blocks(without_market):
    load(opening.treasury_yields(LAST_CLOSE), opening.euro_rates(LAST_CLOSE), opening.sofr(date(2024, 11, 12)))
    (text,) = found()
    assert "is late. Its latest is of 2024-11-12." in text


@pytest.mark.thorough
def test_a_contract_that_cannot_be_margined_blocks_though_its_product_is_withdrawn(ready, traveller):
    for account in ("ALP-RATES-H", "BRV-RATES-H"):
        instruct("deposit", account, "5000000", asset="USD")
    clear(FIRST_SWAP)
    EligibleProduct.objects.all().delete()
    traveller.move_to(moment("2024-11-27T10:00+01:00"))
    load(opening.euro_rates(date(2024, 11, 26), 1), opening.sofr(date(2024, 11, 26), 1))
    stale, failed = found()
    assert "The USD-SOFR curve for 2024-11-26 is missing" in stale
    assert "could not margin ALP-RATES-H or BRV-RATES-H" in failed


@pytest.mark.thorough
def test_opening_cds_accounts_asks_for_spreads_until_they_are_closed(ready):
    Api("admin").upload("members", [{"member": code, "account": f"{code}-CDS-H"} for code in ("ALP", "BRV")])
    assert [text.split(",")[0] for text in found()] == ["CDS has accounts", "The house has no EUR bank account"]
    Account.objects.filter(service="CDS").update(is_open=False)
    assert found() == []


@pytest.mark.thorough
def test_a_pair_that_the_ecb_gives_is_ready_and_the_rest_are_named(ready):
    Api("admin").upload("members", [{"member": code, "account": f"{code}-FX-H"} for code in ("ALP", "BRV")])
    assert found() == []
    assert "USD/IDR, USD/KRW" in advice()
    for account in ("ALP-FX-H", "BRV-FX-H"):
        instruct("deposit", account, "5000000", asset="USD")
    clear(NDF | {"fixing_date": "2025-06-16", "maturity_date": "2025-06-18"})


@pytest.mark.thorough
@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(("removed", "cause"), [("alp.auth", "no authoriser"), ("alp.input", "no inputter")])
def test_a_member_needs_two_pairs_of_eyes(ready, removed, cause):
    User.objects.filter(username=removed).update(is_active=False)
    assert found() == [f"ALP has {cause}, so it cannot move collateral: one user enters, and another authorises."]


@pytest.mark.thorough
def test_an_applicant_with_no_account_blocks_nothing(ready):
    Api("admin").upload("members", [{"member": "NEW", "name": "Newhollow Bank", "lei": lei("Newhollow")}])
    assert found() == []
    assert "NEW has no authoriser" in advice()


@pytest.mark.thorough
def test_workers_that_have_died_block(ready):
    Heartbeat.objects.create(name="host", workers=2, at=timezone.now() - timedelta(minutes=5))
    (text,) = found()
    assert "silent since Tue 26 Nov 2024 09:55" in text


@pytest.mark.thorough
def test_a_sandbox_is_clear_by_day_and_by_night(funded):
    clear(SWAP, CDS, NDF)
    assert found() == []
    advance("2026-12-22T02:00+01:00")
    assert found() == []


@pytest.mark.thorough
def test_a_new_demo_is_clear(scratch):
    demo = Installation(scratch / "doctored")
    try:
        demo.start("demo", "--date", "2026-12-21")
        done = demo.run("doctor")
    finally:
        demo.stop()
    assert done.returncode == 0, done.stdout


def test_only_risk_and_the_admin_see_it(db):
    assert {Api(name).get("readiness/findings/").status_code for name in ("alp.auth", "treasury", "source")} == {403}
