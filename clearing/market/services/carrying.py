"""Carrying a missing close forward for a day, so that the accounts which need it can be margined."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction

from clearing.market.models import WRITERS, Observation, Series
from clearing.market.selectors.closes import KINDS, MissingClose, missing_closes
from clearing.market.services import recording
from portal import access, audit, jobs, locks, reasons, words
from portal.errors import Conflict, Refused
from portal.models import User


@transaction.atomic
def carry_forward(*, series: Sequence[int | str], reason: str, actor: User, now: datetime) -> list[Observation]:
    """Give each of these series, by id, its last close in the place of the one that it lacks, and run margin again."""
    access.require(actor, WRITERS, "carry a close forward")
    why = reasons.checked(reason, "the members")
    if not series:
        raise Refused("nothing_chosen", "Choose the series to carry forward.", field="series")
    locks.hold_until_commit(recording.LOCK)
    missing = {each.series.pk: each for each in missing_closes(now)}
    carried = []
    for series_id in sorted({int(each) for each in series}):
        close = _require_carriable(series_id, missing)
        carried.append(_carry(close, why, actor, now))
    title = f"Margin run, on {words.count(len(carried), 'close')} carried forward"
    jobs.enqueue_anew("clearing.margin.tasks.again", title=title, as_of=now)
    return carried


def _require_carriable(series_id: int, missing: dict[int, MissingClose]) -> MissingClose:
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
