"""The one lock on all events, with their pairs and their requests to re-coupon."""

from clearing.events.models import Announcement
from portal import locks


def lock_events() -> None:
    """Hold the lock on events until the transaction ends."""
    locks.hold_until_commit(Announcement.LOCK)
    locks.note_held("advisory", [Announcement.LOCK])


def assert_events_locked() -> None:
    """Raise `NotLocked` unless this transaction holds the lock on events."""
    locks.assert_held("advisory", [Announcement.LOCK])
