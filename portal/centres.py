"""The business centres, and the holidays that Novate ships with: QuantLib's, corrected by a table of our own."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import cache

import QuantLib as ql

# Wider than the dates that Novate accepts, so that rolling one never leaves these years.
YEARS = range(1949, 2162)

# By FpML business centre code.
CENTRES: dict[str, Callable[[], ql.Calendar]] = {
    "AUSY": ql.Australia,
    "BRSP": ql.Brazil,
    "CATO": ql.Canada,
    "CHZU": ql.Switzerland,
    "CZPR": ql.CzechRepublic,
    "DEFR": lambda: ql.Germany(ql.Germany.Settlement),
    "DKCO": ql.Denmark,
    "EUTA": ql.TARGET,
    "FRPA": ql.France,
    "GBLO": ql.UnitedKingdom,
    "HUBU": ql.Hungary,
    "JPTO": ql.Japan,
    "MXMC": ql.Mexico,
    "NOOS": ql.Norway,
    "NZAU": lambda: ql.NewZealand(ql.NewZealand.Auckland),
    "NZWE": ql.NewZealand,
    "PLWA": ql.Poland,
    "SEST": ql.Sweden,
    "USGS": lambda: ql.UnitedStates(ql.UnitedStates.SOFR),
    "USNY": lambda: ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "ZAJO": ql.SouthAfrica,
}


def _dates(text: str) -> set[date]:
    return {date.fromisoformat(word) for word in text.split()}


def _yearly(month: int, day: int, *, first: int = YEARS[0], last: int = YEARS[-1]) -> set[date]:
    return {date(year, month, day) for year in range(first, last + 1)}


# Each year a decree turns the days between a holiday and a weekend into days off.
_BUDAPEST_BRIDGE_DAYS = """
    2001-03-16 2001-04-30 2001-10-22 2001-11-02 2001-12-24 2001-12-31 2002-08-19 2002-12-24 2003-05-02
    2003-10-24 2003-12-24 2004-01-02 2004-12-24 2005-03-14 2005-10-31 2007-03-16 2007-04-30 2007-10-22
    2007-11-02 2007-12-24 2007-12-31 2008-05-02 2008-10-24 2008-12-24 2009-01-02 2009-08-21 2009-12-24
    2010-12-24 2011-03-14 2011-10-31 2012-03-16 2012-04-30 2012-10-22 2012-11-02 2012-12-24 2012-12-31
    2013-08-19 2013-12-24 2013-12-27 2014-05-02 2014-10-24 2014-12-24 2015-01-02 2015-08-21 2015-12-24
    2016-03-14 2016-10-31 2018-03-16 2018-04-30 2018-10-22 2018-11-02 2018-12-24 2018-12-31 2019-08-19
    2019-12-24 2019-12-27 2020-08-21 2020-12-24 2021-12-24 2022-03-14 2022-10-31 2024-08-19 2024-12-24
    2024-12-27 2025-05-02 2025-10-24 2025-12-24 2026-01-02 2026-08-21
"""

# Holidays that QuantLib lacks.
_MISSING: dict[str, set[date]] = {
    # The Monday after an Anzac Day at a weekend, in the years in which New South Wales gave it.
    "AUSY": _dates("2004-04-26 2010-04-26 2026-04-27 2027-04-26"),
    # QuantLib has Brazil's national holidays alone. These are those of the city and the state of Sao Paulo.
    "BRSP": _yearly(1, 25, first=1968) | _yearly(7, 9, first=1997) | _yearly(11, 20, first=2006),
    # The 500th anniversary of the Reformation.
    "DEFR": _dates("2017-10-31"),
    "HUBU": _dates(_BUDAPEST_BRIDGE_DAYS) | _yearly(12, 24, first=2026),
    # Two presidential inaugurations, and the last year in which Juarez's birthday was kept on its date.
    "MXMC": _dates("2000-12-01 2006-12-01 2006-03-21"),
    # The centenary of independence, and Christmas Eve.
    "PLWA": _dates("2018-11-12") | _yearly(12, 24, first=2025),
    # The bond market stayed shut on the day after the attacks on New York.
    "USGS": _dates("2001-09-12"),
    # Election days, and holidays that the president declared.
    "ZAJO": _dates("2000-01-03 2006-03-01 2008-05-02 2011-05-18 2011-12-27 2014-05-07 2016-12-27 2019-05-08"),
}

# Working days that QuantLib takes for holidays.
_MISTAKEN: dict[str, set[date]] = {
    # Only the stock exchange was shut.
    "CZPR": _dates("2004-01-02 2004-12-31"),
    # QuantLib keeps Ascension Day and Whit Monday on their dates of 2018.
    "FRPA": _yearly(5, 10) | _yearly(5, 21),
    # The law that would have made it a substitute holiday dates from 2007.
    "JPTO": _dates("2003-05-06"),
    # Juarez's birthday moved to a Monday only from 2007.
    "MXMC": _dates("2006-03-20"),
}


@cache
def uncorrected_holidays(centre: str) -> frozenset[date]:
    """Return the centre's weekday holidays as QuantLib has them."""
    found = CENTRES[centre]().holidayList(ql.Date(1, 1, YEARS[0]), ql.Date(31, 12, YEARS[-1]))
    return frozenset(day.to_date() for day in found)


@cache
def shipped_holidays(centre: str) -> frozenset[date]:
    """Return the centre's weekday holidays before any change by an admin."""
    days = uncorrected_holidays(centre) - _MISTAKEN.get(centre, set())
    days |= _MISSING.get(centre, set())
    if centre == "FRPA":
        days |= _ascensions_and_whit_mondays()
    return frozenset(day for day in days if day.weekday() < 5)


def _ascensions_and_whit_mondays() -> set[date]:
    # Easter Monday is the only French holiday in March or April.
    easter_mondays = [day for day in uncorrected_holidays("FRPA") if day.month in (3, 4)]
    ascensions = {monday + timedelta(days=38) for monday in easter_mondays}
    # From 2005 to 2007, Whit Monday was worked as the day of solidarity.
    whit_mondays = {monday + timedelta(days=49) for monday in easter_mondays if not 2005 <= monday.year <= 2007}
    return ascensions | whit_mondays
