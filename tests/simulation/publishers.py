"""The world's publishers in late 2024, each giving a file in its own layout and only at its real hour.

The overnight rates are made up. The Treasury's yields and the ECB's rates are the published ones where a test gives
their folder, and are made up too where it does not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise
from zoneinfo import ZoneInfo

FIRST_DAY = date(2023, 6, 1)
LAST_DAY = date(2024, 12, 31)
# The weekdays on which each publisher had no figure.
NO_SOFR = (
    "2023-06-19 2023-07-04 2023-09-04 2023-10-09 2023-11-23 2023-12-25 2024-01-01 2024-01-15 2024-02-19 2024-03-29 "
    "2024-05-27 2024-06-19 2024-07-04 2024-09-02 2024-10-14 2024-11-11 2024-11-28 2024-12-25"
)
NO_TARGET = "2023-12-25 2023-12-26 2024-01-01 2024-03-29 2024-04-01 2024-05-01 2024-12-25 2024-12-26"
NO_SONIA = (
    "2023-08-28 2023-12-25 2023-12-26 2024-01-01 2024-03-29 2024-04-01 2024-05-06 2024-05-27 2024-08-26 2024-12-25 "
    "2024-12-26"
)


def open_days(shut):
    days = (FIRST_DAY + timedelta(days=n) for n in range((LAST_DAY - FIRST_DAY).days + 1))
    return [day for day in days if day.weekday() < 5 and str(day) not in shut]


def wave(day, level, height, places=2):
    """Return a figure that wanders about its level, and differs from one day to the next."""
    wander = math.sin(day.toordinal() / 23) + math.sin(day.toordinal() * 1.7) / 2
    return round(Decimal(level + height * wander), places)


SOFR = {day: wave(day, 4.8, 0.2) for day in open_days(NO_SOFR)}
ESTR = {day: wave(day, 3.2, 0.1, 3) for day in open_days(NO_TARGET)}
SONIA = {day: wave(day, 4.9, 0.1, 4) for day in open_days(NO_SONIA)}


@dataclass(frozen=True)
class Publisher:
    name: str
    header: str
    lines: dict[date, str]  # By the day that each is for.
    published_at: Callable[[date], datetime]

    def download(self, after, until):
        """Return the file of what came out between two moments, or None if nothing did."""
        lines = [line for day, line in self.lines.items() if after < self.published_at(day) <= until]
        return "\n".join([self.header, *lines, ""]) if lines else None

    def hours(self, after, until):
        return [moment for moment in map(self.published_at, self.lines) if after < moment <= until]


def on_the_day(hour, zone):
    return lambda day: datetime.combine(day, time(hour), ZoneInfo(zone))


def on_the_next_day(rates, hour, zone):
    following = dict(pairwise(rates))
    return lambda day: datetime.combine(following.get(day, date(2025, 1, 2)), time(hour), ZoneInfo(zone))


def fixings():
    return [
        Publisher(
            "new-york-fed",
            "Effective Date,Rate Type,Rate (%),1st Percentile (%),25th Percentile (%),75th Percentile (%),"
            "99th Percentile (%),Volume ($Billions),Revision Indicator (Y/N),Footnote ID",
            {day: f"{day:%m/%d/%Y},SOFR,{rate},4.00,4.50,5.50,6.00,2100,," for day, rate in reversed(SOFR.items())},
            on_the_next_day(SOFR, 8, "America/New_York"),
        ),
        Publisher(
            "ecb-estr",
            '"DATE","TIME PERIOD","Euro short-term rate - Volume-weighted trimmed mean rate (EST.B.EU000A2X2A25.WT)"',
            {day: f'"{day}","{day:%d %b %Y}","{rate}"' for day, rate in ESTR.items()},
            on_the_next_day(ESTR, 8, "Europe/Paris"),
        ),
        Publisher(
            "bank-of-england",
            "DATE,IUDSOIA",
            {day: f"{day:%d %b %Y},{rate}" for day, rate in SONIA.items()},
            on_the_next_day(SONIA, 9, "Europe/London"),
        ),
    ]


def _treasury(header, lines):
    return Publisher("treasury", header, lines, on_the_day(18, "America/New_York"))


def _ecb(header, lines):
    return Publisher("ecb-rates", header, lines, on_the_day(16, "Europe/Paris"))


def _cut_by_day(path, date_format):
    header, *lines = path.read_text().splitlines()
    return header, {datetime.strptime(f"{each.split(',')[0]}Z", f"{date_format}%z").date(): each for each in lines}


def published_closes(folder):
    return [
        _treasury(*_cut_by_day(folder / "yield-curve-rates-1990-2024.csv", "%m/%d/%y")),
        _ecb(*_cut_by_day(folder / "eurofxref-hist.csv", "%Y-%m-%d")),
    ]


def made_up_closes():
    tenors = "1 Mo,2 Mo,3 Mo,4 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr,20 Yr,30 Yr"
    yields = {day: ",".join(str(wave(day, 4.6 - at / 40, 0.1)) for at in range(13)) for day in SOFR}
    return [
        _treasury(f"Date,{tenors}", {day: f"{day:%m/%d/%Y},{row}" for day, row in yields.items()}),
        _ecb("Date,USD,GBP,", {day: f"{day},{wave(day, 1.06, 0.01, 4)},{wave(day, 0.83, 0.005, 5)}," for day in ESTR}),
    ]
