"""The days on which crossed quotes must be traded. Only risk staff know of one before its window closes."""

import random
from datetime import date, datetime

from django.db import transaction

from clearing.prices.models import FirmDay, Round
from clearing.prices.rules import firm_days as firm_day_rules
from clearing.prices.selectors.steps import FIRM_DAY_CHOOSERS
from portal import access, audit, calendars, locks, words
from portal.calendars import HouseCalendar
from portal.errors import Conflict, Refused
from portal.models import House, SpecialDay, User

_CHANCE = random.SystemRandom()


@transaction.atomic
def draw(year: int, today: date, calendar: HouseCalendar) -> set[date]:
    """Return the year's 30 Firm Days, which are drawn when first needed.

    One that is no longer a Clearing Day is made up for.
    """
    locks.hold_until_commit("firm days")
    days = firm_day_rules.other_clearing_days(year, calendar)
    known = FirmDay.objects.filter(date__year=year)
    is_first = not known.exists()
    known.exclude(date__in=days).delete()
    drawn = set(known.values_list("date", flat=True))
    free = [day for day in days if day not in drawn and (is_first or day > today)]
    more = _CHANCE.sample(free, min(len(free), firm_day_rules.DRAWN_FIRM_DAYS - len(drawn)))
    FirmDay.objects.bulk_create(FirmDay(date=day) for day in more)
    return drawn | set(more)


def is_firm(day: date, calendar: HouseCalendar) -> bool:
    """Return whether a day is a Firm Day. This draws the year's, if that has not been done."""
    return day in firm_day_rules.quarter_ends(day.year, calendar) or day in draw(day.year, day, calendar)


@transaction.atomic
def choose(*, date: date, actor: User, now: datetime) -> FirmDay:
    """Make a day a Firm Day, in the place of a drawn one that has not been held."""
    access.require(actor, FIRM_DAY_CHOOSERS, "choose a Firm Day")
    calendar = SpecialDay.calendar()
    today = calendars.local_date(now, calendars.LONDON)
    end_of_next_year = today.replace(year=today.year + 1, month=12, day=31)
    if not today <= date <= end_of_next_year or now >= Round(day=date).opens_at:
        raise Refused("too_late", "Choose a day of this year or the next, before its window opens.", field="date")
    if not calendar.is_clearing_day(date):
        raise Refused("not_a_clearing_day", f"{words.day(date)} is not a Clearing Day.", field="date")
    drawn = draw(date.year, today, calendar)
    if date in drawn or date in firm_day_rules.quarter_ends(date.year, calendar):
        raise Conflict("firm_already", f"{words.day(date)} is a Firm Day already.", field="date")
    held = set(Round.objects.filter(day__in=drawn).values_list("day", flat=True))
    if len(drawn) == firm_day_rules.DRAWN_FIRM_DAYS:
        spare = drawn - held
        if not spare:
            raise Conflict(
                "all_held", f"All {firm_day_rules.DRAWN_FIRM_DAYS} of {date.year} have been held.", field="date"
            )
        passed = [day for day in spare if day < today]
        FirmDay.objects.filter(date=_CHANCE.choice(passed or list(spare))).delete()
    # Other staff read the audit trail, so it does not give the day.
    audit.record("prices.firm_day", House.current(), "Chose a Firm Day", actor=actor, members=[], at=now)
    return FirmDay.objects.create(date=date)
