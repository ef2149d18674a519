"""Cutting the timetable down to the steps that a test is about, which it names with the `steps` marker."""

from portal import timetable

# Each of these gives how its steps' names start.
ALWAYS = ("sandbox-fixing", "synthetic-close", "margin-run", "start-day", "reports")
SUBJECTS = {
    "morning call": ("morning-call", "sandbox-banks-0", "deadline-0"),
    "intraday calls": ("first-call", "second-call", "sandbox-banks-1", "deadline-1"),
    "margin updates": ("margin-update",),
    "allocation": ("flag-unallocated",),
    "backloading": ("backloading",),
    "compression": ("automatic-compression", "ad-hoc-compression"),
    "cycles": ("cycles",),
    "default fund": ("size-funds",),
    "invoices": ("invoices",),
    "mail": ("mail",),
    "offsets": ("reversals", "hedges"),
    "porting": ("porting",),
    "prices": ("prices", "sandbox-quotes"),
    "registration": ("expire-trades",),
}


def keep_only(subjects, monkeypatch):
    """Leave in the timetable the market, the margin run, the reports, and the steps of these subjects."""
    wanted = (*ALWAYS, *(start for subject in subjects for start in SUBJECTS[subject]))
    every_step = timetable.steps
    monkeypatch.setattr(timetable, "steps", lambda: (step for step in every_step() if step.name.startswith(wanted)))
