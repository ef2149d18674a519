"""Thresholds, payment failures, the FCM's rules, and interest."""

from datetime import date
from decimal import Decimal

import pytest
from django.core import mail

from collateral.models import Asset, SegregatedValue
from collateral.selectors import coverage
from collateral.services import interest, segregation
from portal import clock
from portal.models import Account, User
from tests.collateral.books import CORE, HOUSE, at_par, enter, held, price, require
from tests.house import CDS, Api, advance, breaches, browser, clear, fund, instruct, margin, set_clock, work


def calls(account, **query):
    return [
        (each["purpose"], Decimal(each["amount"]), each["standing"])
        for each in Api("risk").list("collateral/calls/", account=account, **query)
    ]


def morning(day, until):
    set_clock(f"{day}T03:00+01:00")
    advance(f"{day}T{until}+01:00")


def set_threshold(account, amount, name="auth", **further):
    return Api(f"{account[:3].lower()}.{name}").post(
        "collateral/thresholds/", account=account, amount=str(amount), **further
    )


@pytest.mark.parametrize(
    ("now", "effective"),
    [
        ("2026-12-21T12:00", "2026-12-22"),
        ("2026-12-21T12:01", "2026-12-23"),
        ("2026-12-24T11:00", "2026-12-28"),
        ("2026-12-26T09:00", "2026-12-29"),
    ],
)
def test_a_threshold_set_by_noon_applies_from_the_next_business_day(db, now, effective):
    set_clock(f"{now}+01:00")
    assert set_threshold(HOUSE, 5).json()["effective_from"] == effective


def test_each_call_tops_a_house_account_and_a_buffer_up_to_their_thresholds(db):
    fund({"CHR-CDS-H": 300})
    assert set_threshold("CHR-CDS-H", 5, "input").status_code == 403
    assert set_threshold("CHR-CDS-C1", 5).json()["code"] == "no_threshold"
    set_threshold("CHR-CDS-H", 1000)
    set_threshold("CHR-CDS-B", 50)
    advance("2026-12-21T11:25+01:00")
    assert calls("CHR-CDS-H") == []
    morning("2026-12-22", "10:00")
    assert calls("CHR-CDS-H") == [("margin", 700, "paid")]
    assert calls("CHR-CDS-B") == [("margin", 50, "paid")]
    assert (
        "below its threshold, so EUR 200.00"
        in enter("withdrawal", "CHR-CDS-H", "EUR", 200, "preview/").json()["warnings"][0]
    )
    instruct("withdrawal", "CHR-CDS-H", "200")
    advance("2026-12-22T11:25+01:00")
    assert calls("CHR-CDS-H", status="due") == [("margin", 200, "due")]


def test_cash_beyond_the_threshold_is_repaid_to_one_who_asks_unless_margin_comes_to_need_it(db):
    fund({HOUSE: 1000, "BRV-CDS-H": 1000})
    set_threshold(HOUSE, 400, repays_excess=True)
    morning("2026-12-22", "09:10")
    assert calls(HOUSE) == [("repayment", -600, "due")]
    assert held(HOUSE, "reserved") == {"EUR": 600}
    assert calls("BRV-CDS-H") == []
    assert breaches() == {}
    route = f"collateral/calls/{Api('treasury').list('collateral/calls/')[0]['id']}/confirm/"
    require({HOUSE: 401})
    assert Api("treasury").post(route).json()["code"] == "insufficient_cover"
    require({HOUSE: 400})
    assert Api("treasury").post(route).json()["status"] == "paid"
    assert held(HOUSE) == {"EUR": 400}
    assert held(HOUSE, "reserved") == {}
    assert breaches() == {}
    assert Api("treasury").post("collateral/payment-files/").json()["count"] == 1


@pytest.mark.thorough
def test_a_missed_call_blocks_withdrawals_and_withholds_payments_until_it_is_paid(funded):
    clear(CDS | {"upfront": "1000000"}, CDS | {"account": "ALP-CDS-C1", "upfront": "-1000000"})
    instruct("withdrawal", "ALP-FX-H", "7", asset="USD")
    waiting = instruct("withdrawal", "ALP-FX-H", "5", steps=2, asset="USD")
    assert Api("alp.input").post("collateral/calls/rehearse/", bank_pays=False).status_code == 200
    set_clock("2026-12-22T03:00+01:00")
    advance("2026-12-22T04:00+01:00")
    set_clock("2026-12-22T08:40+01:00")
    advance("2026-12-22T08:55+01:00")
    assert calls(HOUSE)[0][2] == "due"
    advance("2026-12-22T10:00+01:00")
    assert calls(HOUSE)[0][2] == "missed"
    assert calls("ALP-CDS-C1")[0][2] == "withheld"
    assert calls("BRV-CDS-H")[0][2] == "paid"
    assert all(
        "Payment failure: ALP" in str(Api(name).list("notices/"))
        for name in ("treasury", "risk", "operations", "alp.view")
    )
    owed, withheld = (
        f"collateral/calls/{Api('risk').list('collateral/calls/', account=each)[0]['id']}/confirm/"
        for each in (HOUSE, "ALP-CDS-C1")
    )
    refusals = [
        enter("withdrawal", "ALP-RATES-H", "GBP", 1),
        Api("treasury").post(waiting + "approve/"),
        Api("treasury").post(withheld),
    ]
    assert [each.json()["code"] for each in refusals] == ["payment_failure"] * 3
    assert enter("deposit", HOUSE, "EUR", 1).status_code == 201
    assert "payment failure" in Api("treasury").post("collateral/payment-files/").json()["message"]
    assert b"Withheld" in browser("alp.view").get("/collateral/calls/").content
    assert [Api("treasury").post(route).status_code for route in (owed, withheld, waiting + "approve/")] == [200] * 3
    assert breaches() == {}


@pytest.mark.thorough
def test_an_fcm_clients_excess_is_swept_after_the_morning_call_and_its_segregated_value_follows_the_filing(db):
    client = "CHR-CDS-C1"

    def values():
        return [(each.occasion, each.value) for each in SegregatedValue.objects.order_by("pk")]

    fund({client: 100, "ALP-CDS-C1": 100})
    instruct("deposit", client, "1000", asset=CORE)
    morning("2026-12-22", "05:00")
    at_par()
    require({client: 490})
    advance("2026-12-22T09:05+01:00")
    assert held("CHR-CDS-U") == {}
    advance("2026-12-22T09:06+01:00")
    assert held(client) == {CORE: 500}
    assert held("CHR-CDS-U") == {"EUR": 100, CORE: 500}
    assert held("ALP-CDS-C1") == {"EUR": 100}
    require({client: 600})
    advance("2026-12-22T11:54+01:00")
    assert values() == [("morning", 490)]
    advance("2026-12-22T12:00+01:00")
    require({client: 200})
    advance("2026-12-22T16:30+01:00")
    assert values() == [("morning", 490), ("intraday", 600)]
    assert "legally segregated value" in enter("transfer", client, "EUR", 1, to_account="CHR-CDS-U").json()["message"]
    price(**{CORE: "0.3"})
    account = Account.objects.get(code=client)
    segregation.after_revaluation({account: coverage.funds([account], date(2026, 12, 22))[account.pk]}, clock.now())
    assert values()[2:] == [("revaluation", 257)]
    assert Api("chr.input").list("collateral/segregated-values/")[0]["value"] == "257.00"
    assert breaches() == {}


def test_an_fcm_that_has_not_paid_is_not_swept_until_it_has(db):
    fund({"CHR-CDS-C1": 100})
    set_threshold("CHR-CDS-B", 50)
    Api("chr.input").post("collateral/calls/rehearse/", bank_pays=False)
    morning("2026-12-22", "10:00")
    assert held("CHR-CDS-U") == {}
    instruct("deposit", "CHR-CDS-B", "50")
    work()
    assert held("CHR-CDS-U") == {"EUR": 100}
    assert calls("CHR-CDS-B") == [("margin", 50, "covered")]


def test_interest_accrues_each_calendar_day_by_value_date_and_is_paid_once_a_month(db):
    Asset.objects.update(overnight_pct=Decimal("3.7"), accrued_to="2026-12-20")
    instruct("deposit", HOUSE, "1000000")
    instruct("withdrawal", HOUSE, "400000", value_date="2026-12-29")
    instruct("deposit", HOUSE, "365000", asset="GBP", value_date="2026-12-31")
    for day in (date(2026, 12, 28), date(2026, 12, 28), date(2026, 12, 31)):
        interest.accrue(day, clock.now())
    assert held(HOUSE) == {"EUR": 600_000, "GBP": 365_000}
    for day in (date(2027, 1, 4), date(2027, 1, 5)):
        interest.accrue(day, clock.now())
    # At 3.6%: eight days of 100 and three of 60; in sterling, one day of 36.
    assert held(HOUSE) == {"EUR": 600_980, "GBP": 365_036}
    assert [
        Decimal(each["balance"])
        for each in Api("alp.view").list("collateral/interest/", asset="EUR", since="2027-01-03")
    ] == [600_980, 600_000]
    assert margin(HOUSE)["requirement"] == 0
    assert breaches() == {}


@pytest.mark.thorough
def test_the_timetable_accrues_at_the_overnight_rate_less_the_spread(db):
    fund({HOUSE: 3_600_000})
    advance("2026-12-23T04:00+01:00")
    (fixing,) = Api("risk").list("market/observations/", kind="fixing", name="EUR-ESTR", date="2026-12-21")
    (accrual,) = Api("alp.view").list("collateral/interest/")
    assert Decimal(accrual["amount"]) == (Decimal(fixing["points"][""]) - Decimal("0.1")) * 100


def test_both_sides_hear_of_each_step_by_email_where_it_is_set_and_a_preview_sends_none(db, settings):
    for each in User.objects.filter(username__in=["alp.input", "alp.auth", "treasury"]):
        User.objects.filter(pk=each.pk).update(email=f"{each.username}@example.org")
    instruct("deposit", HOUSE, "1")
    work()
    settings.SENDS_EMAIL = True
    Api("alp.input").upload(
        "collateral", [{"type": "deposit", "account": HOUSE, "asset": "EUR", "amount": 2}], dry_run=True
    )
    assert mail.outbox == []
    Api("alp.input").post(instruct("deposit", HOUSE, "3", steps=2) + "cancel/")
    work()
    heard = [(each.to[0].partition("@")[0], each.body.split()[0]) for each in mail.outbox]
    assert heard == [
        ("alp.auth", "Entered:"),
        ("alp.input", "Authorised:"),
        ("treasury", "A"),
        ("alp.auth", "Cancelled:"),
        ("treasury", "Cancelled:"),
    ]


def test_deposits_count_towards_a_call_however_margin_has_moved_since(db):
    require({HOUSE: 700})
    advance("2026-12-21T11:25+01:00")
    require({HOUSE: 701})
    instruct("deposit", HOUSE, "300")
    assert calls(HOUSE, status="due") == [("margin", 400, "due")]
    instruct("deposit", HOUSE, "400")
    assert calls(HOUSE, status="due") == []
