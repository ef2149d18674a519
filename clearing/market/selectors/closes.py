"""Which series lack the last close, and whether each can be carried forward."""

from dataclasses import dataclass
from datetime import date, datetime

from clearing.market.models import Observation, Series
from clearing.market.rules import market_data
from portal import calendars, timetable

# A fixing is estimated without anyone's say, and a price that is missing stands by itself.
KINDS = (market_data.CURVE, market_data.FX, market_data.SPREAD)


@dataclass(frozen=True)
class MissingClose:
    """A series that lacks the close of `day`. Its newest figures are those of `last`."""

    last: Observation
    day: date

    @property
    def series(self) -> Series:
        return self.last.series

    @property
    def objection(self) -> str:
        """The reason that it cannot be carried forward, or an empty string if it can."""
        if self.last.carried_from:
            return f"Its close of {self.last.date} was itself carried forward, and a close is carried for one day."
        if self.last.date < market_data.due_date(self.series.kind, self.series.name, self.day):
            return f"Its last close is of {self.last.date}, and a close is carried for one day."
        return ""


def missing_closes(now: datetime) -> list[MissingClose]:
    """Return each series that lacks the last close. From the house's own close onwards, that is today's."""
    morning = calendars.local_date(now)
    if now >= calendars.at(morning, timetable.CLOSE):
        morning += calendars.ONE_DAY
    newest = Observation.objects.filter(series__kind__in=KINDS).order_by("series", "-date", "-id").distinct("series")
    missing = []
    for last in newest.select_related("series"):
        due = market_data.due_date(last.series.kind, last.series.name, morning)
        if last.date < due:
            missing.append(MissingClose(last, due))
    return sorted(missing, key=lambda each: str(each.series))


def carriable_closes(now: datetime) -> list[MissingClose]:
    """Return the missing closes that risk may carry forward."""
    return [each for each in missing_closes(now) if not each.objection]
