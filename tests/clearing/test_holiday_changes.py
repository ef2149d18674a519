"""An admin adds or removes a holiday, with contracts, calls and instructions under way."""

import io
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from django.core.management import call_command
from hypothesis import given
from hypothesis import strategies as st

from clearing.margin.models import Figure, Run, Settlement
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors import daily_cash, workings
from clearing.margin.services import runs
from clearing.market.models import Observation, Series
from clearing.products.models import Terms
from clearing.products.rules import building, schedules
from collateral.models import Call, Instruction
from collateral.services import cash_assets, cash_calls, payment_failures
from portal import calendars, clock, job_runner, jobs
from portal.calendars import Change
from portal.models import Account, HolidayChange, Member
from tests.admin_pages import change_holiday, complaints, inbox, propose
from tests.house import CDS, SWAP, Api, advance, breaches, browser, clear, instruct, live, margin, moment, set_clock

# Its last coupon is due on Thursday 31 December 2026, the last day of a month. Its floating rate is stated as zero.
YEAR_END = SWAP | {
    "product": "IRS",
    "currency": "EUR",
    "index": "EUR-EURIBOR",
    "effective_date": "2026-06-30",
    "maturity_date": "2026-12-31",
    "calendars": "GBLO",
    "fixed_frequency": "1T",
    "fixed_day_count": "ACT/360",
    "floating_frequency": "1T",
    "index_tenor": "6M",
    "initial_rate_pct": "0",
    "rate_pct": "3.6",
}
A_DAY = 1000  # Of that coupon: 10m at 3.6%, over 360.


@pytest.fixture(autouse=True)
def shipped_holidays_afterwards():
    with calendars.using(calendars.SHIPPED):
        yield


def run_on(*days):
    for day in days:
        set_clock(f"{day}T10:00+01:00")
        HolidayChange.adopt_latest()
        runs.run_if_due(clock.now())


def coupons():
    rows = Settlement.objects.filter(account__code="BRV-RATES-H").exclude(coupons=0).order_by("day")
    return [(str(row.day), row.coupons) for row in rows]


@pytest.mark.thorough
def test_a_coupon_moves_with_a_holiday_that_is_added_in_good_time(funded):
    clear(YEAR_END)
    change_holiday("add", "GBLO", "2026-12-31")
    run_on("2026-12-29", "2026-12-30", "2026-12-31", "2027-01-04")
    assert coupons() == [("2026-12-30", 183 * A_DAY)]
    assert "It moves a date of 1 live contract" in inbox("brv.input")
    assert "live contract" not in inbox("chr.input")


@pytest.mark.thorough
def test_a_coupon_that_would_move_back_into_a_settled_day_is_still_paid(funded):
    clear(YEAR_END)
    run_on("2026-12-30")
    change_holiday("add", "GBLO", "2026-12-31")
    run_on("2026-12-31", "2027-01-04", "2027-01-05")
    assert coupons() == [("2027-01-04", 183 * A_DAY)]
    assert live("BRV-RATES-H") == []
    assert breaches() == {}


@pytest.mark.thorough
def test_a_coupon_that_was_paid_early_for_a_holiday_is_not_paid_again_when_that_is_removed(funded):
    clear(YEAR_END | {"effective_date": "2025-12-31", "maturity_date": "2027-12-31", "fixed_frequency": "1Y"})
    change_holiday("add", "GBLO", "2026-12-31")
    run_on("2026-12-30")
    change_holiday("remove", "GBLO", "2026-12-31")
    run_on("2026-12-31", "2027-01-04")
    assert coupons() == [("2026-12-30", 364 * A_DAY)]
    following = schedules.fixed_periods(Terms.objects.get().value)[1]
    assert following.start == date(2026, 12, 30)
    assert following.end == date(2027, 12, 31)


@pytest.mark.thorough
def test_a_cds_coupon_of_today_is_not_paid_again_when_today_turns_out_to_be_a_holiday(funded):
    clear(CDS)
    run_on("2027-03-22")
    change_holiday("add", "GBLO", "2027-03-22")
    run_on("2027-03-23", "2027-06-18", "2027-06-21")
    paid = Settlement.objects.filter(account__code="BRV-CDS-H").exclude(coupons=0).order_by("day")
    # 21 December to 22 March, and on to 21 June: 91 days each, at 1% of 10m.
    assert [(str(row.day), row.coupons) for row in paid] == [
        ("2027-03-22", Decimal("25277.78")),
        ("2027-06-21", Decimal("25277.78")),
    ]


DAYS = st.dates(date(2027, 1, 20), date(2027, 2, 8))


@given(
    changes=st.lists(st.tuples(DAYS, DAYS, st.booleans()), min_size=1, max_size=5),
    start=st.dates(date(2026, 11, 24), date(2026, 12, 3)),
    stub_days=st.integers(0, 3),
    convention=st.sampled_from(["FOLLOWING", "MODFOLLOWING", "PRECEDING"]),
    lag=st.integers(0, 2),
    months=st.sampled_from([2, 3]),
)
def test_whatever_the_changes_each_day_is_paid_for_once(changes, start, stub_days, convention, lag, months):
    maturity = start + timedelta(days=31 * months + stub_days)
    stated = {"product": "OIS", "currency": "GBP", "index": "GBP-SONIA", "stub": "short_final"}
    stated |= {"effective_date": start, "maturity_date": maturity, "fixed_frequency": "1M"}
    terms = building.terms_from(stated | {"business_day_convention": convention, "payment_lag": str(lag)})
    made = sorted((Change("GBLO", day, adds, made_on) for day, made_on, adds in changes), key=lambda c: c.made_on)
    paid = []
    for day in (start + timedelta(days=count) for count in range(120)):
        # Each morning's run knows the changes of the days before.
        with calendars.using(calendars.edition(tuple(each for each in made if each.made_on < day))):
            periods = schedules.fixed_periods(terms)
        paid += [period for period in periods if period.payment_date == day]
    assert paid == list(periods)
    assert all(earlier.end == later.start for earlier, later in pairwise(paid))
    assert sum(period.year_fraction * 365 for period in paid) == pytest.approx((paid[-1].end - start).days)


def test_a_compression_identifier_outlives_the_holiday_that_shaped_it(funded):
    on_a_holiday = SWAP | {"effective_date": "2027-01-18", "effective_convention": "MODFOLLOWING"}
    clear(on_a_holiday)
    change_holiday("remove", "USNY", "2027-01-18")
    clear(on_a_holiday | {"direction": "receive"})
    terms = Terms.objects.get()
    assert terms.value.compression_id == terms.compression_id


def test_a_stored_identifier_is_kept_when_an_admins_holiday_is_undone(funded):
    change_holiday("add", "USNY", "2027-03-17")
    clear(SWAP | {"effective_convention": "MODFOLLOWING"})
    change_holiday("remove", "USNY", "2027-03-17")
    terms = Terms.objects.get()
    assert terms.value.compression_id == terms.compression_id


@pytest.mark.thorough
def test_earlier_figures_are_worked_out_again_by_their_own_holidays(funded):
    clear(SWAP | {"notional": "1000000000"})
    run_on("2026-12-22")
    old = Figure.objects.filter(account__code="ALP-RATES-H").latest("pk")
    settlement = Settlement.objects.get(account__code="ALP-RATES-H")
    for day in ("2032-03-17", "2032-03-18", "2032-03-19"):
        change_holiday("add", "USNY", day)
    # As a process would find it that has never worked on the old run.
    contexts._built.cache_clear()
    assert abs(margin("ALP-RATES-H")["requirement"] - old.requirement) > 1000
    assert workings.FigureWorkings(old).margin.requirement == pytest.approx(old.requirement, abs=1)
    assert daily_cash.cash_lines(settlement)[0].value == pytest.approx(settlement.value, abs=Decimal("0.02"))
    assert breaches() == {}


def test_the_books_verify_before_margin_has_run_again(funded):
    clear(SWAP | {"notional": "1000000000"})
    HolidayChange.objects.create(centre="USNY", date="2032-03-17", kind="add", made_on="2026-12-21")
    HolidayChange.adopt_latest()
    contexts._built.cache_clear()
    assert breaches() == {}


def test_a_run_from_before_the_corrections_keeps_quantlibs_holidays(db):
    run = Run.objects.latest("pk")
    del run.parameters["holiday_mark"]
    with calendars.using(contexts.Context(run).market.holidays):
        assert calendars.is_open(date(2027, 5, 6), ("FRPA",))


def test_a_fixing_that_will_never_be_published_stops_failing_accounts(funded):
    clear(SWAP | {"effective_date": "2026-12-01", "maturity_date": "2031-12-01"})
    published = [date(2026, 11, 30) + timedelta(days=count) for count in range(21)]
    series, _ = Series.objects.get_or_create(kind="fixing", key="usd sofr", defaults={"name": "USD-SOFR"})
    Observation.objects.bulk_create(
        Observation(series=series, date=day, points={"": "3.7"}, is_synthetic=False, recorded_at=clock.now())
        for day in published
        if day.weekday() < 5 and day != date(2026, 12, 14)
    )
    runs.run(clock.now())
    assert "2026-12-14" in margin("ALP-RATES-H")["failure"]
    change_holiday("add", "USGS", "2026-12-14")
    assert margin("ALP-RATES-H")["failure"] == ""


def by_a_page():
    browser("alp.view").get("/inbox/")


def by_a_job():
    job_runner.run(
        jobs.enqueue("collateral.tasks.pay_cash", key="any", title="", as_of=clock.now(), day="2026-12-21").pk
    )


def by_a_command():
    call_command("verify", stdout=io.StringIO())


@pytest.mark.parametrize("next_work", [by_a_page, by_a_job, by_a_command])
def test_a_process_with_warm_caches_takes_up_a_change_that_another_made(db, next_work):
    stated = {"product": "OIS", "currency": "GBP", "index": "GBP-SONIA"}
    terms = building.terms_from(stated | {"effective_date": date(2026, 3, 17), "maturity_date": date(2027, 3, 17)})
    assert schedules.fixed_periods(terms)[-1].payment_date == date(2027, 3, 17)
    HolidayChange.objects.create(centre="GBLO", date="2027-03-17", kind="add", made_on="2026-12-21")
    next_work()
    assert schedules.fixed_periods(terms)[-1].payment_date == date(2027, 3, 18)


def test_a_preview_changes_nothing(funded):
    clear(YEAR_END)
    instruct("deposit", "ALP-CDS-H", "100", steps=1, asset="GBP", value_date="2026-12-31")
    shown = propose(HolidayChange, kind="add", centre="GBLO", date="2026-12-31", reason="Mourning").content.decode()
    assert "ALP: It moves a date of 1 live contract" in shown
    assert "moves from value Thu 31 Dec 2026 to Mon 4 Jan 2027" in shown
    assert calendars.is_open(date(2026, 12, 31), ("GBLO",))
    assert Instruction.objects.get().value_date == date(2026, 12, 31)
    assert not HolidayChange.objects.exists()
    assert "Mourning" not in inbox("alp.view")


def test_open_instructions_in_the_centres_currency_take_the_next_open_day(funded):
    for asset in ("GBP", "EUR"):
        instruct("deposit", "ALP-CDS-H", "100", steps=2, asset=asset, value_date="2026-12-24")
    change_holiday("add", "GBLO", "2026-12-24")
    assert dict(Instruction.objects.values_list("asset", "value_date")) == {
        "GBP": date(2026, 12, 29),
        "EUR": date(2026, 12, 24),
    }
    assert "moves from value Thu 24 Dec 2026 to Tue 29 Dec 2026" in inbox("alp.auth")


def test_a_call_that_was_missed_on_a_day_that_turns_out_shut_is_no_failure(funded):
    Member.objects.filter(code="ALP").update(bank_pays=False)
    cash_calls.call_cash(
        {Account.objects.get(code="ALP-RATES-H"): Decimal(500)},
        cash_assets.get_or_add("GBP"),
        date(2026, 12, 21),
        clock.now(),
    )
    set_clock("2026-12-21T11:30+01:00")
    payment_failures.pass_deadline(clock.now())
    assert Call.objects.get().missed_at is not None
    change_holiday("add", "GBLO", "2026-12-21")
    assert Call.objects.get().due_at == moment("2026-12-22T11:00+01:00")
    assert Call.objects.get().missed_at is None


def test_the_house_does_not_run_on_a_new_target_holiday(db):
    change_holiday("add", "EUTA", "2026-12-22")
    set_clock("2026-12-21T23:00+01:00")
    advance("2026-12-23T04:30+01:00")
    assert {str(day) for day in Run.objects.values_list("day", flat=True)} == {"2026-12-21", "2026-12-23"}


@pytest.mark.parametrize(
    ("kind", "centre", "day", "complaint"),
    [
        ("add", "GBLO", "2026-12-26", "weekends"),
        ("add", "GBLO", "2026-12-28", "is a holiday already"),
        ("remove", "GBLO", "2026-12-29", "is not a holiday"),
        ("add", "GBLO", "2026-12-10", "more than 10 days ago"),
        ("add", "EUTA", "2026-12-21", "only one after today"),
        ("remove", "ZAJO", "2026-12-16", "This holiday has passed"),
        ("add", "GBLO", "9999-12-31", "no day after"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(db, kind, centre, day, complaint):
    assert complaint in complaints(propose(HolidayChange, kind=kind, centre=centre, date=day, reason="Why not"))


def test_members_see_a_centres_holidays_with_the_houses_changes(db):
    change_holiday("add", "GBLO", "2027-06-04")
    change_holiday("remove", "GBLO", "2027-05-31")
    listed = {each["date"]: each for each in Api("alp.view").list("holidays/", centre="GBLO", year=2027)}
    assert [listed[day]["is_holiday"] for day in ("2027-05-03", "2027-05-31", "2027-06-04")] == [True, False, True]
    assert b"Fri 4 Jun 2027" in browser("alp.view").get("/holidays/?centre=GBLO&year=2027").content
    assert Api("alp.view").get("holidays/", centre="PARIS").status_code == 400
