"""Today, for each role, and the menu's counts."""

import re
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clearing.margin.models import Figure, Run
from collateral.models import Asset, Call, Cover
from portal import clock
from portal.models import Account, House
from reports.selectors.today import cash, cover, day
from tests.collateral.books import at_par, require
from tests.house import SWAP, Api, add_account, browser, instruct, moment, user

pytestmark = pytest.mark.django_db
M = 1_000_000


def figure(account, at, requirement, balance):
    account = Account.objects.get(code=account)
    figures = {"requirement": requirement, "balance": balance, "event_mark": 0}
    Figure.objects.create(account=account, run=Run.objects.last(), at=moment(at), cause="update", **figures)


def call(amount, asset, due_at, account="ALP-RATES-H"):
    times = {"day": clock.now().date(), "issued_at": clock.now(), "due_at": moment(due_at)}
    account = Account.objects.get(code=account)
    Call.objects.create(account=account, purpose="cash", round="morning", asset_id=asset, amount=amount, **times)


@pytest.fixture
def two_accounts():
    """A pound is worth 1.25 euros. ALP holds EUR 100m against 30m for CDS, and GBP 40m against 36m for swaps."""
    at_par()
    instruct("deposit", "ALP-CDS-H", 100 * M)
    instruct("deposit", "ALP-RATES-H", 40 * M, asset="GBP")
    require({"ALP-CDS-H": 30 * M, "ALP-RATES-H": 36 * M})


def cover_of(name):
    return cover.for_reader(user(name), clock.now())


def test_totals_are_in_euros_and_the_fullest_account_is_first(two_accounts):
    found = cover_of("alp.input")
    assert (found.total.requirement, found.total.collateral, found.total.excess) == (75 * M, 150 * M, 75 * M)
    assert [(each.account.code, each.margin.use_pct) for each in found.accounts[:2]] == [
        ("ALP-RATES-H", 90),
        ("ALP-CDS-H", 30),
    ]
    assert cover_of("brv.input").total.requirement == 0


def test_the_change_is_from_the_last_figure_of_the_last_business_day(two_accounts):
    figure("ALP-RATES-H", "2026-12-17T19:00+01:00", 8 * M, 40 * M)
    figure("ALP-RATES-H", "2026-12-18T04:00+01:00", 20 * M, 40 * M)
    figure("ALP-RATES-H", "2026-12-18T19:00+01:00", 32 * M, 44 * M)
    figure("ALP-RATES-H", "2026-12-21T04:00+01:00", 35 * M, 40 * M)
    found = cover_of("alp.input")
    assert found.accounts[0].change == 4 * M
    # The CDS account had no figure on Friday, and its deposit came today.
    assert found.change.requirement == 5 * M + 30 * M
    assert found.change.collateral == -5 * M + 100 * M
    assert found.requirement_trend == [10 * M, 40 * M, 75 * M]
    assert "since Friday" in browser("alp.input").get("/").text


def test_the_api_gives_the_same_totals(two_accounts):
    figure("ALP-RATES-H", "2026-12-18T19:00+01:00", 32 * M, 44 * M)
    found = Api("alp.input").get("today/totals/").json()
    assert Decimal(found["total"]["requirement"]) == 75 * M
    assert (found["since"], Decimal(found["change"]["requirement"])) == ("2026-12-18", 35 * M)


def test_a_short_account_is_named_with_its_shortfall(two_accounts):
    require({"ALP-RATES-H": 41_200_000})
    page = browser("alp.input").get("/").text
    assert 'Short <span title="1,200,000.00">1.20m</span>' in page


def test_a_buffer_counts_once_and_its_client_is_not_near_a_limit():
    at_par()
    buffer = Account.objects.get(member__code="CHR", service="CDS", kind="buffer").code
    figure("CHR-CDS-C1", "2026-12-18T19:00+01:00", 0, 0)
    instruct("deposit", buffer, 50 * M)
    require({"CHR-CDS-C1": 10 * M})
    Cover.objects.filter(account__code="CHR-CDS-C1").update(buffer=10 * M)
    require({})
    found = cover_of("chr.input")
    assert (found.total.requirement, found.total.collateral) == (10 * M, 50 * M)
    assert found.accounts[0].account.code == buffer


def test_no_total_is_given_without_an_exchange_rate(two_accounts):
    Asset.objects.filter(code="GBP").update(euro_price=None)
    assert cover_of("alp.input").total is None
    assert "No exchange rate yet for GBP" in browser("alp.input").get("/").text


def test_cash_is_netted_by_currency_and_day():
    call(700, "USD", "2026-12-21T08:55+01:00")
    call(-200, "USD", "2026-12-21T23:00+01:00", account="ALP-FX-H")
    call(-40, "USD", "2026-12-22T08:55+01:00")
    call(9, "EUR", "2026-12-21T12:00+01:00", account="BRV-CDS-H")
    assert cash.for_reader(user("alp.input"), clock.now()) == [cash.NetCash("USD", 0, Decimal(-500), Decimal(40))]


def test_the_clearing_day_marks_what_is_next():
    found = day.clearing_day(moment("2026-12-21T08:10+01:00")).milestones
    assert [(f"{each.at:%H:%M}", each.state) for each in found[1:4]] == [
        ("07:45", "done"),
        ("08:55", "next"),
        ("11:25", "later"),
    ]


def test_on_a_holiday_the_clearing_day_is_the_next_one():
    found = day.clearing_day(moment("2026-12-25T12:00+01:00"))
    assert {each.at.day for each in found.milestones} == {28}


def test_the_menu_counts_what_waits_and_marks_what_is_pressing(funded):
    Api("brv.input").upload(
        "trades", [SWAP | {"trade_id": "W1", "account": "BRV-RATES-H", "counterparty_account": "ALP-RATES-H"}]
    )
    call(700, "USD", "2026-12-21T10:45+01:00")
    counts = re.findall(r'id="waiting-(\w+)"[^>]*class="([^"]+)">(\d+)', browser("alp.input").get("/waiting/").text)
    assert counts == [("portfolio", "count", "1"), ("collateral", "count urgent", "1")]


def test_risk_sees_a_payment_failure():
    call(700, "USD", "2026-12-21T08:55+01:00")
    Call.objects.update(missed_at=clock.now())
    assert "ALP is in payment failure" in [each["title"] for each in Api("risk").list("needs/")]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("treasury", "Instructions to approve"),
        ("operations", "Next steps of the timetable"),
        ("risk", "Accounts nearest to their limit"),
        ("admin", "Things to mend"),
        ("source", "Next cut-offs"),
    ],
)
def test_each_role_has_its_own_day(name, words):
    assert words in browser(name).get("/").text


@pytest.mark.parametrize("name", ["alp.input", "risk"])
@pytest.mark.first_case_is_quick
def test_more_accounts_cost_no_more_queries(two_accounts, name):
    def cost():
        with CaptureQueriesContext(connection) as queries:
            client.get("/")
        return len(queries)

    client = browser(name)
    figure("ALP-RATES-H", "2026-12-18T19:00+01:00", M, M)
    cost()
    few = cost()
    for number in range(2, 6):
        add_account(f"ALP-RATES-C{number}", "isa_direct", f"Fund {number}")
        figure(f"ALP-RATES-C{number}", "2026-12-18T19:00+01:00", M, M)
    assert cost() == few


def test_only_a_sandbox_has_a_tour():
    client = browser("alp.input")
    assert "Sign out, and pick chr.input" in client.get("/tour/").text
    House.objects.update(sandbox_time=None, sandbox_target=None)
    assert "Take the tour" not in browser("source").get("/").text
