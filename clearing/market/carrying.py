"""Carrying a missing close forward for a day, so that the accounts which need it can be margined."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from django.db import transaction

from clearing.market import rules, services
from clearing.market.models import Observation, Series
from portal import access, audit, calendars, jobs, locks, reasons, timetable, words
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import Role

# A fixing is estimated without anyone's say, and a price that is missing stands by itself.
KINDS = (rules.CURVE, rules.FX, rules.SPREAD)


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
        """Why it cannot be carried forward, or nothing if it can."""
        if self.last.carried_from:
            return f"Its close of {self.last.date} was itself carried forward, and a close is carried for one day."
        if self.last.date < rules.due_date(self.series.kind, self.series.name, self.day):
            return f"Its last close is of {self.last.date}, and a close is carried for one day."
        return ""


def missing_closes(now: datetime) -> list[MissingClose]:
    """Return each series that lacks the last close. From the house's own close onwards, that is today's."""
    morning = calendars.local_date(now)
    if now >= calendars.at(morning, timetable.CLOSE):
        morning += calendars.ONE_DAY
    newest = Observation.objects.filter(series__kind__in=KINDS).order_by("series", "-date", "-id").distinct("series")
    closes = [
        MissingClose(last, rules.due_date(last.series.kind, last.series.name, morning))
        for last in newest.select_related("series")
    ]
    return sorted((each for each in closes if each.last.date < each.day), key=lambda each: str(each.series))


@transaction.atomic
def carry_forward(*, series: Sequence[int | str], reason: str, actor: User, now: datetime) -> list[Observation]:
    """Give each of these series, by id, its last close in the place of the one that it lacks, and run margin again."""
    access.require(actor, [Role.RISK], "carry a close forward")
    why = reasons.checked(reason, "the members")
    if not series:
        raise Refused("nothing_chosen", "Choose the series to carry forward.", field="series")
    locks.hold_until_commit(services.LOCK)
    missing = {each.series.pk: each for each in missing_closes(now)}
    carried = [_carry(_checked(pk, missing), why, actor, now) for pk in sorted({int(pk) for pk in series})]
    title = f"Margin run, on {words.count(len(carried), 'close')} carried forward"
    jobs.enqueue_anew("clearing.margin.tasks.again", title=title, as_of=now)
    return carried


def _checked(series_id: int, missing: dict[int, MissingClose]) -> MissingClose:
    series = Series.objects.filter(pk=series_id).first()
    if series is None:
        raise Refused("unknown_series", f"There is no series {series_id}.", field="series")
    if series.kind not in KINDS:
        message = f"Only a curve, an FX rate or a CDS spread is carried forward, and the {series} is not one."
        raise Refused("not_a_close", message, field="series")
    if series_id not in missing:
        raise Conflict("not_missing", f"The {series} has its last close already.", field="series")
    if objection := missing[series_id].objection:
        message = f"The {series} cannot be carried forward. {objection} Upload its figures."
        raise Conflict("too_stale", message, field="series")
    return missing[series_id]


def _carry(missing: MissingClose, reason: str, actor: User, now: datetime) -> Observation:
    carried = Observation.objects.create(
        series=missing.series,
        date=missing.day,
        points=missing.last.points,
        is_synthetic=missing.last.is_synthetic,
        recorded_at=now,
        carried_from=missing.last.date,
        reason=reason,
    )
    summary = f"Carried the {missing.series} of {missing.last.date} forward to {missing.day}: {reason}"
    audit.record("market.carried", missing.series, summary, actor=actor, members=[], at=now)
    return carried
