"""The stored market data, as it stood when a given observation was the newest."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

from django.conf import settings
from django.contrib.postgres.aggregates import JSONBAgg
from django.db.models.functions import JSONArray
from django.utils.module_loading import import_string

from clearing.market.models import Observation, Series
from clearing.market.rules import market_data, publication
from clearing.market.rules.history import History
from clearing.products.rules import indices
from portal import calendars


def corrections(after_mark: int, mark: int) -> list[tuple[str, str, date]]:
    """Return the kind, name and day of each fixing or FX rate that was corrected between two marks."""
    real = Observation.objects.filter(is_synthetic=False, carried_from=None)
    real = real.filter(series__kind__in=[market_data.FIXING, market_data.FX])
    new = set(real.filter(pk__gt=after_mark, pk__lte=mark).values_list("series", "date"))
    # Two plain reads, as the planner makes a slow join of a history that has only just been loaded.
    earlier = real.filter(pk__lte=after_mark, series__in={pk for pk, _ in new}, date__any={day for _, day in new})
    rows = earlier.values_list("series", "series__kind", "series__name", "date").distinct()
    return [(kind, name, day) for pk, kind, name, day in rows if (pk, day) in new]


def _history(rows: list[list[Any]]) -> History:
    """Return the history of some observations, which are given in the order in which they were recorded."""
    newest = {date.fromisoformat(text): rest for text, *rest in rows}
    return History.from_rows(
        [(day, points, is_synthetic) for day, (points, is_synthetic, _) in newest.items()],
        carried=[day for day, (_, _, carried_from) in newest.items() if carried_from],
    )


class StoredMarketData:
    """The source from which a `Market` reads each series. It ignores whatever was recorded after `mark`."""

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
        """Read the days from `reach` before `last` up to `last`.

        `follows` gives, by a reference's key, the earlier name whose spreads stand in for those that it lacks.
        A sandbox makes up no fixing that its publisher would not have given by `as_of`.
        """
        self.follows = follows
        self.as_of = as_of
        self.mark = mark
        self.span = (last - reach, last)
        self.is_sandbox = is_sandbox

    @cached_property
    def _series(self) -> dict[market_data.Name, int]:
        return {(kind, key): pk for kind, key, pk in Series.objects.values_list("kind", "key", "pk")}

    def __call__(self, kind: str, name: str) -> History | None:
        """Return the history of a series, or None if there is none."""
        # A period can compound for decades.
        span = (calendars.EARLIEST, self.span[1]) if kind == market_data.FIXING else self.span
        stored = self._read(kind, name, span)
        if kind == market_data.SPREAD:
            _, key = market_data.key_of(kind, name)
            if predecessor := self.follows.get(key):
                inherited = self(kind, predecessor)
                if stored and inherited:
                    return stored.over(inherited)
                return stored or inherited
        has_real_figures = stored is not None and not stored.is_synthetic.all()
        if has_real_figures or not self.is_sandbox:
            return stored
        # A sandbox makes up what nobody has uploaded, so that any eligible trade can be rehearsed.
        made_up = self._make_up(kind, name, span)
        if stored and made_up and stored.tenors == made_up.tenors:
            return stored.over(made_up)
        return made_up or stored

    def _read(self, kind: str, name: str, span: tuple[date, date]) -> History | None:
        series_id = self._series.get(market_data.key_of(kind, name))
        if not series_id:
            return None
        observations = Observation.objects.filter(series=series_id, pk__lte=self.mark, date__range=span)
        # One document is read several times faster than as many rows.
        day = JSONArray("date", "points", "is_synthetic", "carried_from")
        rows = observations.aggregate(rows=JSONBAgg(day, order_by="pk"))["rows"]
        return _history(rows) if rows else None

    def _make_up(self, kind: str, name: str, span: tuple[date, date]) -> History | None:
        first, last = span
        if kind == market_data.FIXING and self.as_of and name in publication.HOURS:
            last = min(last, publication.last_published(indices.named(name, ""), self.as_of))
        made_up: History | None = import_string(settings.STAND_IN_MARKET)(kind, name, first, last)
        return made_up
