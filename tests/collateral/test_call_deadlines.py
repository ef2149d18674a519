"""No cash is due when its currency is shut, and every call is announced."""

from datetime import date
from decimal import ROUND_UP, Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.core import mail
from django.db import transaction

from clearing.demo.rules.assets import bank_account
from collateral.models import Asset
from collateral.rules import deadlines
from collateral.services import cover
from collateral.services.margin_calls import call_ahead
from portal import clock
from portal.models import Account, User
from tests.collateral.books import at_par, require
from tests.house import (
    SWAP,
    Api,
    advance,
    breaches,
    clear,
    feed,
    fund,
    instruct,
    margin,
    moment,
    run_morning,
    set_clock,
    work,
)

# Far above the market, so that its payer owes much on the first morning.
STERLING_SWAP = SWAP | {"index": "GBP-SONIA", "currency": "GBP", "rate_pct": "9"}
BOXING_DAY = "2026-12-28"  # London is shut, and TARGET is open.


def calls(account, **query):
    return Api("risk").list("collateral/calls/", account=account, **query)


@pytest.mark.parametrize(
    ("day", "now", "centre", "due"),
    [
        ("2026-12-28", "2026-12-28T04:00", "EUTA", "2026-12-28T08:55"),
        ("2026-12-28", "2026-12-28T04:00", "GBLO", "2026-12-29T08:55"),
        ("2026-12-28", "2026-12-28T17:10", "GBLO", "2026-12-29T08:55"),
        ("2024-11-28", "2024-11-28T04:00", "USNY", "2024-11-29T08:55"),
        ("2026-12-22", "2026-12-22T17:10", "GBLO", "2026-12-22T18:10"),
        ("2026-12-22", "2026-12-22T22:00", "EUTA", "2026-12-23T08:55"),
        ("2026-12-18", "2026-12-18T23:30", "EUTA", "2026-12-21T08:55"),
        ("2026-12-18", "2026-12-19T11:00", "EUTA", "2026-12-21T08:55"),
        ("2026-12-18", "2026-12-21T02:00", "EUTA", "2026-12-21T08:55"),
    ],
)
def test_a_deadline_falls_when_the_house_and_the_currency_are_both_open(day, now, centre, due):
    assert deadlines.deadline(date.fromisoformat(day), moment(f"{now}+01:00"), centre=centre) == moment(f"{due}+01:00")


def test_a_currency_that_the_house_adds_by_itself_has_its_own_holidays(db):
    assert Asset.cash_in("JPY").centre == "JPTO"


@pytest.mark.thorough
def test_sterling_is_not_due_on_a_london_holiday_and_counts_against_cover_until_it_is_paid(funded):
    clear(STERLING_SWAP)
    run_morning(BOXING_DAY, until="16:30")
    (call,) = calls("ALP-RATES-H")
    assert call["due_at"] == "2026-12-29T08:55:00+01:00"
    assert call["standing"] == "due"
    assert margin("ALP-RATES-H")["balance"] == 10**9 - Decimal(call["amount"])
    assert [each["standing"] for each in calls("BRV-RATES-H")] == ["due"]
    run_morning("2026-12-29", until="09:00")
    assert {each["standing"] for each in calls("ALP-RATES-H")} == {"paid"}
    assert breaches() == {}


def test_deferred_cash_that_an_account_cannot_cover_is_called_in_an_open_currency(funded):
    clear(STERLING_SWAP)
    spare = int(margin("ALP-RATES-H")["excess"])
    instruct("withdrawal", "ALP-RATES-H", str(spare), asset="GBP")
    run_morning(BOXING_DAY)
    require({"ALP-RATES-H": 10**9 - spare})
    (cash,) = calls("ALP-RATES-H")
    advance(f"{BOXING_DAY}T07:45+01:00")
    (called,) = calls("ALP-RATES-H", purpose="margin")
    euros_a_pound = Asset.objects.get(code="GBP").euro_price
    enough = (Decimal(cash["amount"]) * euros_a_pound / Decimal("0.95")).quantize(Decimal("0.01"), ROUND_UP)
    assert called["asset"] == "EUR"
    assert Decimal(called["amount"]) == enough
    assert called["due_at"] == f"{BOXING_DAY}T08:55:00+01:00"
    advance(f"{BOXING_DAY}T09:00+01:00")
    assert margin("ALP-RATES-H")["status"] == "covered"


def test_a_deposit_counts_towards_a_call_in_another_currency_at_its_rate(db):
    run_morning(BOXING_DAY, until="10:00")
    at_par()
    require({"ALP-RATES-H": 760})
    advance(f"{BOXING_DAY}T11:25+01:00")
    # A euro is worth 80 pence, and 76 after its haircut.
    assert [(each["asset"], each["amount"]) for each in calls("ALP-RATES-H")] == [("EUR", "1000.00")]
    instruct("deposit", "ALP-RATES-H", "400", asset="EUR")
    (rest,) = calls("ALP-RATES-H", status="due")
    assert (rest["asset"], rest["amount"]) == ("EUR", "600.00")
    texts = [each["text"] for each in Api("alp.view").list("notices/")]
    assert any("EUR 600.00" in text and rest["payment_reference"] in text for text in texts)


def test_excess_is_not_repaid_in_a_currency_that_is_shut(db):
    fund({"ALP-RATES-H": 500})
    Api("alp.auth").post("collateral/thresholds/", account="ALP-RATES-H", amount="0", repays_excess=True)
    run_morning(BOXING_DAY, until="09:10")
    assert calls("ALP-RATES-H") == []
    run_morning("2026-12-29", until="09:10")
    assert [each["amount"] for each in calls("ALP-RATES-H")] == ["-500.00"]


def test_a_payment_confirmed_on_a_shut_day_takes_the_next_value_date(funded):
    clear(STERLING_SWAP)
    run_morning(BOXING_DAY)
    Api("treasury").post(f"collateral/calls/{calls('BRV-RATES-H')[0]['id']}/confirm/")
    assert Api("treasury").list("collateral/ledger/", book="bank")[0]["value_date"] == "2026-12-29"


def test_the_days_cash_is_announced_once_in_the_inbox_by_email_and_in_the_feed(funded, settings):
    clear(STERLING_SWAP, SWAP | {"rate_pct": "0.5"})
    User.objects.filter(username="alp.input").update(email="desk@example.org")
    settings.SENDS_EMAIL = True
    run_morning("2026-12-22")
    work()
    by_currency = {each["asset"]: each for each in calls("ALP-RATES-H")}
    paying = by_currency["GBP"]
    paid = by_currency["USD"]
    (notice,) = [each["text"] for each in Api("alp.input").list("notices/") if "Morning Call" in each["text"]]
    entries = [each["summary"] for each in feed("alp.input") if each["action"] == "call.issued"]
    (email,) = mail.outbox
    assert len(entries) == 2
    for text in (notice, email.body, "\n".join(entries)):
        assert f"GBP {Decimal(paying['amount']):,} from ALP-RATES-H" in text
        assert "by Tue 22 Dec 2026 08:55 CET" in text
        assert f"Pay to {bank_account('GBP')} at DEMOGB2L, and quote NOVC{paying['id']}." in text
        assert f"The house pays it to {bank_account('ALP house USD')}, quoting NOVC{paid['id']}." in text
    assert paying["pay_to_iban"] == bank_account("GBP")
    assert paid["pay_to_iban"] == ""


def test_cash_that_a_late_upload_calls_is_announced_before_it_can_be_missed(funded):
    def fixings(*days):
        rows = [{"date": f"2026-12-{day}", "kind": "fixing", "name": "GBP-SONIA", "value": "3.7"} for day in days]
        Api("risk").upload("market", rows)

    fixings(17, 18)
    clear(STERLING_SWAP | {"effective_date": "2026-12-17"})
    run_morning("2026-12-30")
    assert calls("ALP-RATES-H") == []
    set_clock("2026-12-30T17:10+01:00")
    fixings(21, 22, 23, 24, 29)
    newest = Api("alp.view").list("notices/")[0]
    assert moment(newest["at"]) == clock.now()
    assert "by Wed 30 Dec 2026 18:10 CET" in newest["text"]


def test_what_an_account_receives_today_does_not_cover_what_it_owes_tomorrow(funded):
    clear(STERLING_SWAP, SWAP | {"rate_pct": "0.5", "notional": "30000000"})
    run_morning(BOXING_DAY)
    sterling = next(each for each in calls("ALP-RATES-H") if each["asset"] == "GBP")
    assert margin("ALP-RATES-H")["unpaid"] == Decimal(sterling["amount"])


def test_the_buffer_covers_a_suspension_accounts_deferred_cash(funded):
    clear(STERLING_SWAP | {"account": "CHR-RATES-S1"})
    run_morning(BOXING_DAY, until="08:00")
    assert calls("CHR-RATES-S1", purpose="margin") == []
    assert margin("CHR-RATES-S1")["excess"] == 0


def test_a_payment_that_is_withheld_is_announced_as_such(funded):
    clear(SWAP | {"rate_pct": "9"})
    Api("alp.auth").post("collateral/calls/rehearse/", bank_pays=False)
    run_morning("2026-12-22", until="09:00")
    clear(STERLING_SWAP | {"rate_pct": "0.5"})
    run_morning("2026-12-23")
    assert "The house withholds it" in Api("alp.view").list("notices/")[0]["text"]


def test_a_sandboxs_bank_pays_a_call_that_falls_due_between_its_hours(db):
    with transaction.atomic():
        account = Account.objects.get(code="ALP-CDS-H")
        cover.lock([account.pk])
        call_ahead(account, Decimal(100), "A test", moment("2026-12-21T10:30+01:00"), clock.now())
    advance("2026-12-21T11:00+01:00")
    assert [(each["status"], each["missed_at"]) for each in calls("ALP-CDS-H")] == [("paid", None)]


def test_an_upgrade_gives_such_a_currency_its_own_holidays_and_leaves_an_admins_choice(db):
    Asset.objects.create(code="JPY", name="JPY cash", currency="JPY", centre="EUTA")
    Asset.objects.create(code="CHF", name="CHF cash", currency="CHF", centre="GBLO")
    import_module("collateral.migrations.0008_currency_centres").give_own_centres(apps, None)
    centres = dict(Asset.objects.filter(code__in=["JPY", "CHF", "EUR"]).values_list("code", "centre"))
    assert centres == {"JPY": "JPTO", "CHF": "GBLO", "EUR": "EUTA"}
