"""Extracts, and the message feed."""

import threading

import pytest
from django.db import transaction

from portal import audit, clock
from tests.house import CDS, SWAP, Api, advance, browser, clear, instruct, live, race, rows_in, set_clock, user
from tests.reports.helpers import latest


def run(name="alp.view", **chosen):
    return rows_in(Api(name).post("extracts/run/", **chosen))


def test_an_extract_shows_the_chosen_columns_as_of_a_past_day(funded):
    clear(CDS, CDS, SWAP)
    instruct("deposit", "ALP-CDS-H", "700")
    before = Api("alp.view").list("margin/", account="ALP-CDS-H")[0]["requirement"]
    set_clock("2026-12-22T10:00+01:00")
    order = [{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")]
    Api("alp.input").upload("compression", order)
    clear(CDS)
    chosen = {"subject": "contracts", "columns": ["notional"], "service": "CDS"}
    assert run(**chosen, as_of="2026-12-21") == [{"notional": "10000000.00"}] * 2
    assert run(**chosen) == [{"notional": "20000000.00"}, {"notional": "10000000.00"}]
    assert run(**chosen, as_of="2026-12-20") == run("chr.input", **chosen, account="ALP-CDS-H") == []
    moved = {"subject": "movements", "columns": ["amount"], "account": "alp-cds-h"}
    assert [{"amount": "700.00"} in run(**moved, days=days) for days in (1, 2)] == [False, True]
    assert run(subject="margin", account="ALP-CDS-H", as_of="2026-12-21")[0]["requirement"] == before
    refusals = [chosen | {"columns": ["nominal"]}, chosen | {"as_of": "2026-12-23"}]
    assert [Api("alp.view").post("extracts/run/", **each).json()["code"] for each in refusals] == [
        "unknown_column",
        "bad_date",
    ]
    assert b"20,000,000.00" in browser("alp.view").get("/extracts/").content


@pytest.mark.reports
def test_a_saved_extract_is_published_on_its_schedule(funded):
    clear(SWAP)
    api = Api("alp.input")
    for schedule in ("never", "daily", "weekly", "monthly"):
        made = api.post("extracts/", name=schedule, schedule=schedule, subject="contracts", columns=["trade_id"])
    assert api.post("extracts/", name="Daily", subject="margin").status_code == 409
    assert Api("brv.input").get(f"extracts/{made.json()['id']}/download/").status_code == 404
    for day in (23, 24, 31):  # The 25th and the 1st are Fridays, and closed.
        set_clock(f"2026-12-{day}T20:10+01:00")
        advance(f"2026-12-{day}T20:20+01:00")
    found = sorted((each["business_date"][-2:], each["name"][9:]) for each in api.list("reports/", report="extract"))
    assert found == [
        *[("23", "daily"), ("24", "daily"), ("24", "weekly")],
        *[("31", "daily"), ("31", "monthly"), ("31", "weekly")],
    ]
    assert latest("extract") == [{"trade_id": "T1"}]


def test_the_feed_skips_nothing_when_transactions_commit_out_of_order(committed):
    api = Api("alp.view")
    reader = user("alp.view")
    begun = threading.Event()
    overtaken = threading.Event()
    seen = []

    def write(text, member=reader.member_id):
        audit.record("test", reader, text, actor=None, members=[member], at=clock.now())

    def poll():
        seen.extend(api.list("feed/", after=seen[-1]["cursor"] if seen else 0))

    def slow():
        with transaction.atomic():
            write("begun first")
            begun.set()
            overtaken.wait(60)

    def quick():
        begun.wait(60)
        write("committed first")
        write("another member's", user("brv.input").member_id)
        poll()
        overtaken.set()

    assert race(slow, quick) == [None, None]
    poll()
    poll()
    first, second = seen[-2:]
    assert first["summary"] == "committed first"
    assert second["summary"] == "begun first"
    assert first["id"] > second["id"]
    assert f"after={seen[0]['cursor']}" in api.get("feed/", limit=1).json()["next"]
