"""An empty live house opens on 25 November 2024, and runs over Thanksgiving on the files that the world publishes."""

import io
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
import time_machine
from django.core import mail
from django.core.management import call_command

from clearing.demo.rules.assets import bank_account
from clearing.demo.rules.cast import lei
from collateral.models import Asset
from portal import clock, job_runner, jobs, scheduler
from portal.models import House, Job, User
from tests.house import Api, breaches, clear, content, instruct, live, table
from tests.simulation import publishers

pytestmark = [pytest.mark.thorough, pytest.mark.reports]

PARIS = ZoneInfo("Europe/Paris")
DAYS = [date(2024, 11, 25) + timedelta(days=n) for n in range(12) if n % 7 < 5]
THANKSGIVING = date(2024, 11, 28)
ALP = "ALP-RATES-H"
BRV = "BRV-RATES-H"
SWAP = {
    "product": "OIS",
    "index": "USD-SOFR",
    "currency": "USD",
    "account": ALP,
    "counterparty_account": BRV,
    "direction": "pay",
}
# Its first year ends on the day after Thanksgiving, and is paid that morning, before Wednesday's SOFR is out.
SEASONED = SWAP | {
    "notional": "250000000",
    "rate_pct": "4.4",
    "effective_date": "2023-11-29",
    "maturity_date": "2028-11-29",
    "payment_lag": "0",
}
NEW = SWAP | {"rate_pct": "4.2", "effective_date": "2024-11-27", "maturity_date": "2034-11-27"}


class World:
    """The wall clock, and the scheduled job that loads each publisher's file as it comes out."""

    def __init__(self, traveller, sources, folder):
        self.traveller = traveller
        self.sources = sources
        self.folder = folder
        self.loaded_to = datetime(1900, 1, 1, tzinfo=UTC)

    def load(self, kind, name, text, user):
        path = self.folder / f"{name}.csv"
        path.write_text(text)
        call_command("import", kind, str(path), user=user, stdout=io.StringIO())

    def load_what_is_out(self):
        now = clock.now()
        for source in self.sources:
            if text := source.download(self.loaded_to, now):
                self.load("market", source.name, text, "risk")
        self.loaded_to = now

    def wait_until(self, day, hour, minute=0):
        until = datetime.combine(day, time(hour, minute), PARIS)
        publications = {moment for source in self.sources for moment in source.hours(clock.now(), until)}
        for moment in sorted({*publications, until}):
            self.traveller.move_to(moment)
            with jobs.without_workers():
                scheduler.catch_up(wait=True)
                job_runner.finish_until(moment)
            self.load_what_is_out()


def open_the_house(world):
    User.objects.create(username="admin", role="admin")
    House.objects.update(lei=lei("HOUSE"))
    for currency in ("EUR", "GBP", "USD"):
        Asset.objects.filter(code=currency).update(iban=bank_account(currency), bic="DEMOGB2L")
    rows = [{"username": role, "role": role} for role in ("risk", "treasury", "operations", "source")]
    for code in ("ALP", "BRV"):
        rows.append({"member": code, "name": f"{code} Bank", "lei": lei(code), "account": f"{code}-RATES-H"})
        for suffix, role in (("input", "inputter"), ("auth", "authoriser")):
            name = f"{code.lower()}.{suffix}"
            rows.append({"member": code, "username": name, "role": role, "email": f"{name}@example.org"})
    world.load("members", "members", table(rows).decode(), "admin")
    scheduler.catch_up(wait=True)
    world.load_what_is_out()


def give_settlement_details(member):
    for currency in ("EUR", "GBP", "USD"):
        details = {"side": "house", "asset": currency, "holder": member, "iban": bank_account(member + currency)}
        entered = Api(f"{member}.input").post("collateral/details/", **details, bic="DEMOGB2L").json()
        assert Api(f"{member}.auth").post(f"collateral/details/{entered['id']}/authorise/").status_code == 200
        assert Api("treasury").post(f"collateral/details/{entered['id']}/approve/").status_code == 200


def pay_what_is_due_today():
    """Pay each call as the members' banks would: only on the day of its deadline."""
    for call in Api("treasury").list("collateral/calls/", status="due"):
        if call["due_at"].startswith(str(clock.now().astimezone(PARIS).date())):
            assert Api("treasury").post(f"collateral/calls/{call['id']}/confirm/").status_code == 200


def deposit_and_clear():
    for member in ("alp", "brv"):
        give_settlement_details(member)
    instruct("deposit", ALP, "90000000", asset="USD")
    instruct("deposit", BRV, "60000000", asset="EUR")
    # It asks to be called for more than it has lodged, so that there is margin to call as well as cash.
    Api("brv.auth").post("collateral/thresholds/", account=BRV, amount="55000000")
    clear(SEASONED, NEW | {"notional": "80000000"}, NEW | {"notional": "30000000", "direction": "receive"})


def compress():
    offsetting = [each for each in live(ALP) if each["maturity_date"] == NEW["maturity_date"]]
    order = [{"group": "G1", "contract_id": each["contract_id"]} for each in offsetting]
    assert Api("alp.input").upload("compression", order)["errors"] == []


def withdraw():
    route = instruct("withdrawal", ALP, "10000000", asset="USD")
    assert Api("alp.input").get(route).json()["status"] == "settled"


DESK_WORK = {DAYS[0]: deposit_and_clear, DAYS[1]: compress, DAYS[6]: withdraw}


def exact_coupon():
    """Return what the seasoned swap's payer of fixed is owed for its first year, in fractions and then to the cent."""
    days = [day for day in publishers.SOFR if date(2023, 11, 29) <= day <= date(2024, 11, 29)]
    growth = Fraction(1)
    for day, following in pairwise(days):
        growth *= 1 + Fraction(publishers.SOFR[day]) / 100 * (following - day).days / 360
    exact = 250_000_000 * (growth - 1 - Fraction("4.4") / 100 * 366 / 360)
    return Decimal(round(exact * 100)) / 100


def exact_november_interest():
    """Return the interest on ALP's USD 90m from 25 to 30 November, each day at its own SOFR less 10 bp."""
    fixing_days = [date(2024, 11, day) for day in (25, 26, 27, 27, 29, 29)]
    return round(sum(90_000_000 * (publishers.SOFR[day] - Decimal("0.1")) / 36_000 for day in fixing_days), 2)


@pytest.mark.parametrize("closes", ["published", "made up"])
def test_a_live_house_gets_through_a_fortnight(closes, request, live_house, settings, tmp_path):
    settings.SENDS_EMAIL = True
    if closes == "published":
        sources = publishers.published_closes(request.getfixturevalue("public") / "market")
    else:
        sources = publishers.made_up_closes()
    with time_machine.travel(datetime.combine(DAYS[0], time(7), PARIS), tick=False) as traveller:
        world = World(traveller, [*sources, *publishers.fixings()], tmp_path)
        open_the_house(world)
        assert not House.current().is_sandbox
        for day in DAYS:
            world.wait_until(day, 8, 40)
            pay_what_is_due_today()
            world.wait_until(day, 10, 30)
            if day in DESK_WORK:
                DESK_WORK[day]()
            for hour in (12, 16):
                world.wait_until(day, hour, 10)
                pay_what_is_due_today()
            call_command("doctor", stdout=io.StringIO())
        world.wait_until(DAYS[-1], 23)
        check_margin()
        check_calls()
        check_cash()
        check_reports()
        assert list(Job.objects.exclude(status="done")) == []
        assert breaches() == {}


def check_margin():
    figures = Api("risk").list("margin/figures/", limit=2000)
    assert [each for each in figures if each["failure"]] == []
    mornings = [each for each in figures if each["at"][11:16] == "04:00" and each["account"] == ALP]
    assert sorted(each["at"][:10] for each in mornings) == [str(day) for day in DAYS[1:]]
    assert all(each["estimates"] for each in mornings)
    assert sorted(Decimal(each["notional"]) for each in live(ALP)) == [50_000_000, 250_000_000]


def check_calls():
    calls = Api("treasury").list("collateral/calls/", limit=2000)
    assert {each["purpose"] for each in calls} >= {"cash", "margin"}
    assert [each for each in calls if each["missed_at"] or each["status"] == "due"] == []
    thanksgiving = [each for each in calls if each["day"] == str(THANKSGIVING) and each["asset"] == "USD"]
    assert {each["due_at"] for each in thanksgiving} == {"2024-11-29T08:55:00+01:00"}
    for call in calls:
        address = f"{call['account'][:3].lower()}.input@example.org"
        mailed = " ".join(each.body for each in mail.outbox if each.to == [address])
        assert f"{call['payment_reference']}." in mailed


def check_cash():
    rows = Api("alp.input").list("margin/cash/")
    paid_on_the_day = next(Decimal(each["coupons"]) for each in rows if each["day"] == "2024-11-29")
    assert paid_on_the_day != exact_coupon()
    assert sum(Decimal(each["coupons"]) for each in rows) == exact_coupon()
    assert sum(Decimal(each["total"]) for each in Api("risk").list("margin/cash/")) == 0
    lines = Api("alp.input").list("collateral/ledger/", book="collateral")
    interest = [Decimal(each["amount"]) for each in lines if each["narrative"].startswith("Interest on USD")]
    assert sum(interest) == exact_november_interest()


def check_reports():
    for member in ("alp", "brv"):
        api = Api(f"{member}.input")
        reports = api.list("reports/", date=str(DAYS[-1]), limit=2000)
        variation = next(each for each in reports if each["name"] == "Variation Margin Report")
        assert f"{member.upper()}-RATES-H" in content(api.get(f"reports/{variation['id']}/download/")).decode()
