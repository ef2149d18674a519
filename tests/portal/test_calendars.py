"""The holidays that Novate ships with, against the `holidays` package as a second opinion."""

import io
import json
from datetime import date, timedelta
from pathlib import Path

import holidays
import pytest
from dateutil.easter import easter
from django.core.management import call_command

from portal import calendars

YEARS = range(2000, 2061)
CASES = Path(__file__).parent.parent / "cases"


def country(code, subdivision=None, *categories):
    return lambda: holidays.country_holidays(code, subdivision, YEARS, categories=("public", *categories))


def market(code):
    return lambda: holidays.financial_holidays(code, years=YEARS)


def yearly(month, day, first=YEARS[0]):
    return {date(year, month, day) for year in YEARS if year >= first}


def from_easter(*days, first=YEARS[0]):
    return {easter(year) + timedelta(days=later) for year in YEARS if year >= first for later in days}


def dates(text):
    return {date.fromisoformat(word) for word in text.split()}


SECOND_OPINIONS = {
    "AUSY": country("AU", "NSW", "bank"),
    "BRSP": country("BR", "São Paulo Capital"),
    "CATO": country("CA", "ON", "government", "optional"),
    "CHZU": country("CH", "ZH", "optional"),
    "CZPR": country("CZ"),
    "DEFR": country("DE", "HE"),
    "DKCO": country("DK", None, "optional"),
    "EUTA": market("XECB"),
    "FRPA": country("FR"),
    "GBLO": country("GB", "ENG"),
    "HUBU": country("HU"),
    "JPTO": country("JP", None, "bank"),
    "MXMC": country("MX"),
    "NOOS": country("NO"),
    "NZAU": country("NZ", "AUK"),
    "NZWE": country("NZ", "WGN"),
    "PLWA": country("PL"),
    "SEST": country("SE", None, "de_facto"),
    "USGS": market("XSIF"),
    "USNY": market("XFED"),
    "ZAJO": country("ZA"),
}
# Every difference that is meant, with its reason. The others are corrected in `portal/centres.py`.
SHUT_ALTHOUGH_NOT_LISTED = {
    "AUSY": {
        "Before 2011, a Saturday's holiday was given on the next weekday by proclamation, and not by the act": dates(
            "2000-01-03 2002-01-28 2004-12-28 2005-01-03 2008-01-28 2009-12-28 2010-12-28"
        )
    },
    "BRSP": {
        "Banks shut for Carnival and Corpus Christi": from_easter(-48, -47, 60),
    },
    "CHZU": {"Banks shut on St Berchtold's Day, which is no holiday in the canton's law": yearly(1, 2)},
    "DEFR": {"Banks shut on Christmas Eve": yearly(12, 24)},
    "DKCO": {"Banks have shut on the day after Ascension Day since 2009": from_easter(40, first=2009)},
    "MXMC": {
        "Banks shut on Maundy Thursday and Good Friday": from_easter(-3, -2),
        "Banks shut on All Souls' Day and the day of the Virgin of Guadalupe": yearly(11, 2) | yearly(12, 12),
    },
    "NOOS": {"Banks have shut on Christmas Eve since 2002": yearly(12, 24, first=2002)},
    "USGS": {
        "SOFR is not published on Good Friday, even in a year when the bond market opens for the morning": dates(
            "2007-04-06 2010-04-02 2012-04-06 2015-04-03 2021-04-02 2023-04-07 2026-04-03"
        )
    },
}
OPEN_ALTHOUGH_LISTED = {
    "CATO": {"Easter Monday is for federal employees, and banks open": from_easter(1)},
    "DKCO": {
        "Some employers give 1 May off, and banks open unless it is Ascension or Prayer Day": yearly(5, 1)
        - dates("2008-05-01 2015-05-01")
    },
}


def on_weekdays(days):
    return {day for day in days if day.weekday() < 5 and day.year in YEARS}


def settled(reasons, centre):
    return on_weekdays(set().union(*reasons.get(centre, {}).values()))


@pytest.mark.parametrize("centre", calendars.CENTRES)
def test_every_difference_from_the_holidays_package_has_its_reason(centre):
    listed = on_weekdays(SECOND_OPINIONS[centre]())
    expected = (listed | settled(SHUT_ALTHOUGH_NOT_LISTED, centre)) - settled(OPEN_ALTHOUGH_LISTED, centre)
    assert on_weekdays(calendars.holidays(centre)) == expected


def test_paris_follows_easter_in_every_year_that_a_contract_can_reach():
    years = range(2008, calendars.LATEST.year + 1)
    moveable = {easter(year) + timedelta(days=later) for year in years for later in (39, 50)}
    assert moveable <= calendars.holidays("FRPA")


@pytest.mark.parametrize(
    ("case", "last_payments"),
    [("paris-ascension.csv", ["2027-05-07", "2027-05-10"]), ("sydney-anzac.csv", ["2027-04-27"])],
)
def test_a_file_reads_with_the_corrected_holidays_and_no_database(case, last_payments):
    printed = io.StringIO()
    call_command("read", "trades", CASES / case, stdout=printed)
    assert [row["fixed_payment_dates"][-1] for row in json.loads(printed.getvalue())["rows"]] == last_payments
