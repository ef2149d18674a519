"""The steps at which a sandbox stands in for the publishers of fixings."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from clearing.demo.rules import synthetic
from clearing.market.rules import publication
from clearing.products.rules import indices
from portal import calendars
from portal.calendars import HouseCalendar
from portal.timetable import Step


def steps() -> Iterator[Step]:
    """Yield a step for each index, at its publisher's real hour and on its publisher's own days."""
    for name in synthetic.INDICES:
        hour = publication.HOURS[name]
        centres = publication.fixing_centres(indices.named(name, ""))
        yield Step(
            f"sandbox-fixing-{name}",
            f"Sandbox: {name} is published",
            hour.at,
            "clearing.demo.tasks.publish_fixing",
            runs_on=partial(_is_open, centres),
            zone=hour.zone,
            by_member=False,
            arguments={"index": name},
        )


def _is_open(centres: tuple[str, ...], house: HouseCalendar, day: date) -> bool:
    return calendars.is_open(day, centres)
