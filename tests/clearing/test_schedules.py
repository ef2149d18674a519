import hashlib
from datetime import date
from decimal import Decimal

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from clearing.products.rules import building, schedules
from tests.files import refusal, rows
from tests.house import CDS, SWAP

CALENDARS = {
    "EUTA": ql.TARGET(),
    "GBLO+USNY": ql.JointCalendar(ql.UnitedKingdom(), ql.UnitedStates(ql.UnitedStates.FederalReserve)),
}


def swap(**changes):
    return rows("trades", [SWAP | {"trade_id": "A"} | changes])[0]


@pytest.mark.thorough
@settings(max_examples=300)
@given(
    effective=st.dates(date(2015, 1, 1), date(2035, 1, 1)),
    days=st.integers(800, 4000),
    months=st.sampled_from([1, 3, 6, 12]),
    is_final=st.booleans(),
    centres=st.sampled_from(list(CALENDARS)),
    lag=st.integers(0, 3),
)
def test_payment_dates_agree_with_quantlibs_schedule(effective, days, months, is_final, centres, lag):
    start = ql.Date(effective.day, effective.month, effective.year)
    end = start + days
    calendar = CALENDARS[centres]
    rule = ql.DateGeneration.Forward if is_final else ql.DateGeneration.Backward
    schedule = ql.Schedule(
        start, end, ql.Period(months, ql.Months), calendar, ql.ModifiedFollowing, ql.ModifiedFollowing, rule, False
    )
    ends = {day for day in schedule.dates()[1:] if day > start}
    ours = swap(
        effective_date=start.ISO(),
        maturity_date=end.ISO(),
        fixed_frequency=f"{months}M",
        stub="short_final" if is_final else "short_initial",
        roll_day=(start if is_final else end).dayOfMonth(),
        calendars=centres,
        payment_lag=lag,
    )
    # QuantLib adjusts the effective date too, which can swallow a first period of a day or two.
    paid = [day for day in ours["fixed_payment_dates"] if day > calendar.advance(schedule[0], lag, ql.Days).ISO()]
    assert paid == [calendar.advance(day, lag, ql.Days).ISO() for day in sorted(ends)]


@pytest.mark.parametrize(
    ("changes", "paid"),
    [
        ({"stub": "short_initial"}, ["2027-06-15", "2027-12-15", "2028-06-15"]),
        ({"stub": "long_initial"}, ["2027-12-15", "2028-06-15"]),
        ({"stub": "short_final"}, ["2027-09-17", "2028-03-17", "2028-06-15"]),
        ({"stub": "long_final"}, ["2027-09-17", "2028-06-15"]),
        ({"fixed_frequency": "1T"}, ["2028-06-15"]),
        ({"maturity_date": "2028-03-15", "roll_day": "IMM"}, ["2027-09-15", "2028-03-15"]),
        ({"effective_date": "2027-08-31", "maturity_date": "2029-02-28"}, ["2028-02-29", "2028-08-31", "2029-02-28"]),
        # 31 October 2027 is a Sunday, and 30 April 2028 too: the next business days are in the next month.
        (
            {"effective_date": "2027-04-30", "maturity_date": "2028-04-30", "roll_day": "EOM"},
            ["2027-10-29", "2028-04-28"],
        ),
    ],
)
def test_stubs_and_rolls_worked_by_hand(changes, paid):
    assert (
        swap(**{"maturity_date": "2028-06-15", "fixed_frequency": "6M", "payment_lag": 0} | changes)[
            "fixed_payment_dates"
        ]
        == paid
    )


def test_a_cds_pays_a_full_first_coupon_and_accrues_its_last_day():
    terms = building.restore(CDS | {"maturity_date": "2027-06-20"})
    periods = schedules.cds_periods(terms, date(2026, 12, 23))
    # 20 December 2026, 20 March and 20 June 2027 all fall on a weekend. Both periods are 91 days.
    assert [(str(each.start), str(each.payment_date)) for each in periods] == [
        ("2026-12-21", "2027-03-22"),
        ("2027-03-22", "2027-06-21"),
    ]
    assert [each.coupon(Decimal(10**7), Decimal(1), "EUR") for each in periods] == [Decimal("25277.78")] * 2


def test_the_compression_identifier_is_the_documented_digest_and_so_never_drifts():
    stated = '{"currency": "eur", "maturity_date": "2031-12-20", "product": "cds", "rate_pct": "1", '
    stated += '"reference": "vantrelle energie sa", "seniority": "senior"}'
    expected = hashlib.sha256(stated.encode()).hexdigest()[:24].upper()
    assert rows("trades", [CDS | {"trade_id": "A", "rate_pct": "1.00"}])[0]["compression_id"] == expected


@pytest.mark.parametrize(
    "change",
    [
        {"rate_pct": "9", "notional": "1", "direction": "receive", "desk": "X"},
        {"index": "USD-SOFR-COMPOUND", "product": "IRS"},
        {"fixed_frequency": "12M", "fixed_day_count": "Actual/360", "spread_bp": "0.00"},
        {"roll_day": "17", "stub": "long_final", "payment_lag": "2 vs 2", "calendars": "usny"},
        {"effective_convention": "MODFOLLOWING", "fixed_first_regular_date": "2028-03-17"},
    ],
)
def test_price_size_and_spelling_leave_the_identifier_alone(change):
    assert swap(**change)["compression_id"] == swap()["compression_id"]


def test_each_term_that_can_move_a_cash_flow_changes_the_identifier():
    changes = [{}, {"spread_bp": "1"}, {"payment_lag": "0"}, {"payment_lag": "0 vs 2"}, {"calendars": "GBLO+USNY"}]
    changes += [
        {"fixed_day_count": "30/360"},
        {"floating_frequency": "3M"},
        {"fixing_lag": "2"},
        {"initial_rate_pct": "0"},
    ]
    changes += [
        {"business_day_convention": "FOLLOWING"},
        {"payment_calendars": "GBLO"},
        {"effective_date": "2027-03-18"},
    ]
    changes += [
        {"effective_date": "2027-03-18", "stub": stub} for stub in ("long_initial", "short_final", "long_final")
    ]
    assert len({swap(**change)["compression_id"] for change in changes}) == len(changes)


@pytest.mark.parametrize(
    ("change", "column"),
    [
        ({"maturity_date": "2027-03-17"}, "maturity_date"),
        ({"roll_day": "5"}, "roll_day"),
        ({"maturity_date": "2032-06-17", "stub": "none"}, "stub"),
        ({"calendars": "XXXX"}, "calendars"),
        ({"direction": "buy"}, "direction"),
        ({"fixed_frequency": "28D"}, "fixed_frequency"),
        ({"index_tenor": "3M"}, "index_tenor"),
        ({"notional": "0.001"}, "notional"),
    ],
)
def test_terms_that_contradict_themselves_are_refused(change, column):
    assert refusal("trades", [SWAP | {"trade_id": "A"} | change])["column"] == column


def test_other_spellings_of_one_product_share_its_identifier():
    june = {"effective_date": "2027-06-30", "maturity_date": "2030-06-30"}
    euribor = {"product": "IRS", "currency": "EUR"}
    pairs = [
        (june, june | {"roll_day": "EOM"}),
        (euribor | {"index": "Euribor 3M"}, euribor | {"index": "EUR-EURIBOR", "index_tenor": "3M"}),
    ]
    assert [swap(**first)["compression_id"] for first, _ in pairs] == [
        swap(**second)["compression_id"] for _, second in pairs
    ]
    names = [CDS | {"trade_id": name, "reference": name} for name in ("CDX.NA.IG.45", "cdx na ig 45", "CDX.NA.IG.46")]
    first, same, other = (row["compression_id"] for row in rows("trades", names))
    assert first == same != other
