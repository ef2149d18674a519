"""Announcing credit events."""

from tests.house import CDS, do, run_morning

NAME = CDS["reference"]
MAIN = "Europe Main Series 46"


def announce(kind="bankruptcy", reference=NAME, event_date="2026-12-21", **further):
    made = do("events/", kind=kind, reference=reference, event_date=event_date, estimated_recovery_pct=30, **further)
    return f"events/{made['id']}/"


def restructure():
    event = announce("restructuring", pairs_on="2026-12-22", notices_until="2026-12-23")
    run_morning("2026-12-22", "10:00")
    return event
