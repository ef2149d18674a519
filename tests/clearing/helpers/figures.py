"""Publishing market figures of December 2026, and reading the daily cash that follows."""

from tests.house import Api


def publish(kind, name, by_day, tenor=""):
    rows = [
        {"date": f"2026-12-{day}", "kind": kind, "name": name, "tenor": tenor, "value": value}
        for day, value in by_day.items()
    ]
    assert Api("risk").upload("market", rows)["errors"] == []


def daily_cash(account):
    return {row["day"]: row for row in Api("risk").list("margin/cash/", account=account)}
