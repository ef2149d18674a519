"""What a new sandbox holds. It starts on a Monday after a holiday, when London is shut."""

from collections import defaultdict
from datetime import date
from itertools import product

import pytest

from clearing.compression.selectors import opportunities
from clearing.demo.services import story
from clearing.margin.models import Figure
from clearing.margin.services import what_if
from clearing.market.models import Observation
from clearing.trades.models import Contract
from collateral.models import Balance, Call
from portal import calendars, clock
from portal.calendars import HouseCalendar
from portal.models import Account, Job, Member
from portal.reading.options import Options
from reports.catalogue import CATALOGUE
from reports.models import PublishedReport
from reports.selectors.readiness import check
from tests.house import Api, breaches, margin, table, user
from tests.installations import copy_of

pytestmark = [pytest.mark.thorough, pytest.mark.xdist_group("new sandbox"), pytest.mark.usefixtures("sandbox")]

DAY = date(2026, 12, 28)
YESTERDAY = date(2026, 12, 24)
NAMED = ("ALP", "BRV", "CHR")
INDICES = ("USD-SOFR", "GBP-SONIA", "EUR-ESTR", "EUR-EURIBOR")


@pytest.fixture(scope="module")
def sandbox(blank_database, django_db_blocker):
    with django_db_blocker.unblock(), copy_of(blank_database):
        story.fill(DAY)
        yield


def use_of_cover():
    """By account. An FCM's clients are left out, as their excess is swept and its buffer stands behind them."""
    trading = Account.objects.filter(kind__in=["house", "individual"], pk__in=Contract.objects.live().values("account"))
    lines = [margin(each.code) for each in trading]
    return {line["account"]: float(line["requirement"] / line["balance"]) for line in lines}


def test_accounts_use_a_fifth_to_nine_tenths_of_their_cover():
    assert {code: used for code, used in use_of_cover().items() if not 0.2 <= used <= 0.9} == {}


def test_their_use_of_cover_is_spread_out():
    used = use_of_cover().values()
    assert max(used) - min(used) > 0.4


def test_the_named_members_house_accounts_need_tens_of_millions():
    houses = Account.objects.filter(member__code__in=NAMED, kind="house")
    assert min(margin(each.code)["requirement"] for each in houses) > 10**7


def test_no_account_is_short():
    assert [each["account"] for each in Api("risk").list("margin/") if each["excess"].startswith("-")] == []


def test_no_call_has_been_missed():
    assert not Call.objects.exclude(missed_at=None).exists()


@pytest.mark.parametrize(
    "account",
    [*(f"{member}-RATES-{kind}" for member in NAMED for kind in ("H", "C1")), "CHR-RATES-C2", "CHR-RATES-S1"],
)
def test_there_is_cover_for_a_further_hundred_million_of_ten_year_swaps(account):
    refusals = []
    for index, direction in product(INDICES, ("pay", "receive")):
        swap = {
            "product": "IRS" if index == "EUR-EURIBOR" else "OIS",
            "index": index,
            "currency": index[:3],
            "direction": direction,
            "notional": "100m",
            "rate_pct": "3.25",
            "effective_date": "2027-03-17",
            "maturity_date": "2037-03-17",
        }
        answer = what_if.ask(table([swap]), account=account, options=Options(), actor=user("risk"), now=clock.now())
        (effect,) = answer.effects
        refusals += effect.refusals
    assert refusals == []


def test_the_named_members_house_accounts_hold_euros():
    euros = Balance.objects.filter(account__member__code__in=NAMED, account__kind="house", asset="EUR")
    assert euros.filter(amount__gte=30 * 10**6).count() == 9


def test_the_named_members_accounts_have_eight_days_of_figures_that_move():
    closes = defaultdict(dict)
    figures = Figure.objects.filter(account__member__code__in=NAMED).exclude(account__kind="suspension")
    for code, at, requirement in figures.order_by("pk").values_list("account__code", "at", "requirement"):
        closes[code][calendars.local_date(at)] = requirement
    assert {len(set(by_day.values())) for by_day in closes.values()} == {8}


def test_swaps_mature_on_many_dates():
    swaps = Contract.objects.live().filter(account__code="ALP-RATES-H")
    assert swaps.values("terms__maturity_date").distinct().count() > 30


def test_the_blending_fees_of_the_busiest_account():
    (found,) = opportunities.find([Account.objects.get(code="ALP-RATES-H")], clock.now())
    assert (found.blending.fee, found.blending.fee_after_netting) == (22_875, 1_500)


def test_every_member_has_all_of_yesterdays_reports():
    published = PublishedReport.objects.filter(business_date=YESTERDAY).values_list("member__code", "slug", "as_of")
    due = {
        (member.code, report.slug, calendars.at(YESTERDAY, at))
        for member in Member.objects.filter(is_house=False)
        for report in CATALOGUE.values()
        if report.days.includes(HouseCalendar(), YESTERDAY) and not (report.is_for_house or report.only_with_rows)
        if member.accounts.filter(service__in=report.services).exists()
        for at in report.times
    }
    assert due - set(published) == set()


def test_ten_years_of_market_data_are_stored():
    assert Observation.objects.filter(series__kind="curve", series__name="USD-SOFR").count() > 2600


@pytest.mark.parametrize("username", ["alp.input", "alp.auth", "chr.input", "treasury", "operations", "risk"])
def test_each_role_has_work_waiting(username):
    assert Api(username).list("needs/")


def test_every_job_has_finished():
    assert not Job.objects.exclude(status="done").exists()


def test_the_books_are_sound():
    assert breaches() == {}


def test_the_house_is_ready_for_its_next_run():
    assert check.check_readiness(clock.now()).blocking == []
