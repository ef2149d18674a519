"""The day's window for CDS prices, and members' quotes."""

from tests.house import CDS, Api, advance, set_clock

NAME = {name: CDS[name] for name in ("reference", "maturity_date", "rate_pct", "currency")}


def open_window(day="2026-12-21"):
    set_clock(f"{day}T15:29+01:00")
    advance(f"{day}T15:30+01:00")
    set_clock(f"{day}T17:00+01:00")


def close_window(day="2026-12-21", until="17:36"):
    set_clock(f"{day}T17:35+01:00")
    advance(f"{day}T{until}+01:00")


def quote(member, **figures):
    return Api(f"{member}.input").upload("prices", [NAME | figures])


def crossing():
    """BRV's bid is above ALP's ask. The pairs that are left are 100.2/101.1 and 99.6/101.4, and the first counts."""
    for member, bid, ask in (("alp", "99.6", "100.4"), ("brv", "100.8", "101.4"), ("chr", "100.2", "101.1")):
        assert quote(member, bid=bid, ask=ask)["errors"] == []
