"""The stored market data, as it stood when a given observation was the newest."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

from django.conf import settings
from django.contrib.postgres.aggregates import JSONBAgg
from django.db.models import Exists, Max, OuterRef
from django.db.models.functions import JSONArray
from django.utils.module_loading import import_string

from clearing.market import publication, rules, services
from clearing.market.history import History
from clearing.market.models import Observation, Series
from clearing.products import indices
from portal import calendars, locks


def newest_mark() -> int:
    """Every observation up to this id is committed, so a source that stops here never changes."""
    locks.hold_until_commit(services.LOCK)
    return int(Observation.objects.aggregate(mark=Max("pk", default=0))["mark"])


def corrections(after_mark: int, mark: int) -> list[tuple[str, str, date]]:
    """Return the kind, name and day of each fixing or FX rate that was corrected between two marks."""
    real = Observation.objects.filter(is_synthetic=False, carried_from=None)
    earlier = real.filter(series=OuterRef("series"), date=OuterRef("date"), pk__lte=after_mark)
    new = real.filter(pk__gt=after_mark, pk__lte=mark, series__kind__in=[rules.FIXING, rules.FX])
    return list(new.filter(Exists(earlier)).values_list("series__kind", "series__name", "date").distinct())


def _history(rows: list[list[Any]]) -> History:
    """Return the history of some observations, which are given in the order in which they were recorded."""
    newest = {date.fromisoformat(text): rest for text, *rest in rows}
    return History.from_rows(
        [(day, points, is_synthetic) for day, (points, is_synthetic, _) in newest.items()],
        carried=[day for day, (_, _, carried_from) in newest.items() if carried_from],
    )


class Stored:
    def __init__(
        self,
        mark: int,
        last: date,
        reach: timedelta,
        follows: Mapping[str, str],
        *,
        is_sandbox: bool,
        as_of: datetime | None = None,
    ) -> None:
        """`follows` gives, by a reference's key, the earlier name whose spreads stand in for those that it lacks.

        A sandbox makes up no fixing that its publisher would not have given by `as_of`.
        """
        self.follows = follows
        self.as_of = as_of
        self.mark = mark
        self.span = (last - reach, last)
        self.is_sandbox = is_sandbox

    @cached_property
    def _series(self) -> dict[rules.Name, int]:
        return {(kind, key): pk for kind, key, pk in Series.objects.values_list("kind", "key", "pk")}

    def __call__(self, kind: str, name: str) -> History | None:
        # A period can compound for decades.
        stored = None
        span = (calendars.EARLIEST, self.span[1]) if kind == rules.FIXING else self.span
        if series_id := self._series.get(rules.key_of(kind, name)):
            observations = Observation.objects.filter(series=series_id, pk__lte=self.mark, date__range=span)
            # One document is read several times faster than as many rows.
            day = JSONArray("date", "points", "is_synthetic", "carried_from")
            if rows := observations.aggregate(rows=JSONBAgg(day, order_by="pk"))["rows"]:
                stored = _history(rows)
        if kind == rules.SPREAD and (earlier := self.follows.get(rules.key_of(kind, name)[1])):
            inherited = self(kind, earlier)
            return stored.over(inherited) if stored and inherited else stored or inherited
        if not self.is_sandbox or (stored and not stored.is_synthetic.all()):
            return stored
        # A sandbox makes up what nobody has uploaded, so that any eligible trade can be rehearsed.
        first, last = span
        if kind == rules.FIXING and self.as_of and name in publication.HOURS:
            last = min(last, publication.last_published(indices.named(name, ""), self.as_of))
        made_up: History | None = import_string(settings.STAND_IN_MARKET)(kind, name, first, last)
        return stored.over(made_up) if stored and made_up and stored.tenors == made_up.tenors else made_up or stored
