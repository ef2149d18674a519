"""The one clock. Read it at the door (a view, a command, a task) and pass the time in."""

from datetime import datetime

from django.utils import timezone

from portal.models import House


def now() -> datetime:
    """Return the house's time: the real one, or in a sandbox that of its own clock."""
    return read(House.current())


def read(house: House) -> datetime:
    return house.sandbox_time or timezone.now()
