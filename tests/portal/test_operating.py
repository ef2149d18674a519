"""The operations page, metrics and logs; paging; and the search box."""

import json
import logging
import os
import zipfile

import pytest
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.core.management import CommandError, call_command
from django.test import Client

from portal import clock, jobs
from portal.launch import LaunchError, processes
from portal.models import House, Job, Notice
from portal.operating import backups, logs, watch
from portal.web import paging
from tests.house import CDS, Api, advance, browser, clear, instruct, live, moment, user

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def connection_kept(monkeypatch):
    monkeypatch.setattr(watch, "close_old_connections", lambda: None)


def test_operations_sees_what_failed_and_what_is_late_and_so_does_prometheus():
    advance("2026-12-21T11:00+01:00")
    Job.objects.filter(key__startswith="margin-update-1055").update(status="failed")
    House.objects.update(sandbox_time=moment("2026-12-21T11:31+01:00"))
    api = Api("risk")
    assert b"No worker has a heartbeat" in browser("operations").get("/operations/").content
    watch.Watch("here")()
    states = {each["due"][11:16]: each["state"] for each in api.get("operations/status/").json()["steps"]}
    assert [states[at] for at in ("10:00", "10:55", "11:25", "12:30")] == ["done", "failed", "late", "later"]
    assert b"Run again" in browser("operations").get("/operations/").content
    lines = api.client.get("/metrics").content.decode().splitlines()
    assert {"novate_jobs_failed 1.0", "novate_timetable_lag_seconds 1860.0", "novate_workers 2.0"} <= set(lines)


def test_workers_that_take_no_work_are_started_again(monkeypatch):
    monkeypatch.setattr(watch.Watch, "_is_anyone_working", lambda self: False)
    watching = watch.Watch("here")
    start = watch.time.monotonic()

    def is_well(seconds):
        monkeypatch.setattr(watch.time, "monotonic", lambda: start + seconds)
        return watching()

    assert is_well(100)
    jobs.enqueue("nothing", key="waits", title="It waits", as_of=clock.now())
    assert [is_well(each) for each in (110, 116, 130)] == [True, False, True]


def test_a_log_line_is_json_with_the_id_of_its_request(caplog):
    caplog.handler.setFormatter(logs.JsonFormatter())
    with caplog.at_level(logging.INFO, "portal"):
        ids = [
            Client().get("/accounts/password/reset/1-secret/", headers={"X-Request-ID": each})["X-Request-ID"]
            for each in ("abc-1", 'a "b')
        ]
    lines = [json.loads(each) for each in caplog.text.splitlines()]
    assert [(each["request_id"], each["status"]) for each in lines] == [("abc-1", 200), (ids[1], 200)]
    assert len(ids[1]) == 32
    assert "secret" not in caplog.text


@pytest.mark.parametrize(("key", "dump"), [({}, backups.ENDING), ({"secret_key": "k"}, b"CREATE TABLE half ();")])
def test_a_backup_with_no_key_or_half_a_dump_is_refused_before_anything_is_loaded(tmp_path, monkeypatch, key, dump):
    monkeypatch.setattr(backups, "_start", lambda *arguments, **streams: pytest.fail("It began to load"))
    with zipfile.ZipFile(tmp_path / "house.zip", "w") as packed:
        packed.writestr(backups.MANIFEST, json.dumps({"format": 1, "migrations": []} | key))
        packed.writestr(backups.DUMP, dump)
    with pytest.raises(CommandError, match="damaged"):
        call_command("restore", tmp_path / "house.zip", overwrite=True)


def test_a_backup_warns_if_its_key_is_not_the_one_that_the_house_runs_with(tmp_path, settings, capsys):
    TOTP.activate(user("alp.input"), generate_totp_secret())
    call_command("backup", tmp_path / "right.zip")
    assert capsys.readouterr().err == ""
    settings.SECRET_KEY = "another"
    call_command("backup", tmp_path / "wrong.zip")
    assert "does not open 1 second factor" in capsys.readouterr().err
    assert zipfile.is_zipfile(tmp_path / "wrong.zip")


def test_a_backup_does_not_replace_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(CommandError, match="not an ordinary file"):
        call_command("backup", tmp_path / "pipe")


def test_an_address_that_cannot_be_listened_on_is_not_called_a_busy_port():
    with pytest.raises(LaunchError, match="--host"):
        processes.require_free(8399, "::1")


@pytest.mark.parametrize("sort", ["", "?sort=text"])
def test_paging_shows_each_row_once_each_way_past_the_count(monkeypatch, sort):
    monkeypatch.setattr(paging, "MOST_COUNTED", 70)
    texts = [f"{n:03}" for n in range(120)]
    Notice.objects.bulk_create(Notice(user=user("alp.view"), text=each, at=clock.now()) for each in texts)
    client = browser("alp.view")
    pages = []
    for way in ("", "next", "next", "previous", "previous"):
        pages.append(client.get(f"/inbox/{getattr(pages[-1], way) if way else sort}").context["pager"])
    assert [row.text for each in pages[:3] for row in each.rows] == (texts if sort else texts[::-1])
    assert pages[2].next == ""
    assert pages[2].total == "over 70"
    assert pages[3].rows == pages[1].rows
    assert pages[4].rows == pages[0].rows


def test_the_search_box_finds_any_id_of_ones_own(funded):
    clear(CDS)
    (contract,) = live("ALP-CDS-H")
    route = instruct("deposit", "ALP-CDS-H", "5")
    asked = {
        contract["contract_id"].lower(): {"contract"},
        contract["uti"]: {"contract"},
        contract["compression_id"]: {"terms"},
        "T1": {"contract", "trade"},
        "alp-cds-h": {"account"},
        f"Instruction {route.split('/')[-2]}": {"instruction"},
    }
    for text, kinds in asked.items():
        hits = Api("alp.view").list("search/", q=text)
        assert {each["kind"] for each in hits} == kinds
        assert {browser("alp.view").get(each["link"]).status_code for each in hits} == {200}
        assert Api("chr.auth").list("search/", q=text) == []
    assert browser("alp.view").get("/search/?q=statement").url == "/collateral/statement/"


def test_the_blotter_merges_a_members_accounts_newest_first(funded, monkeypatch):
    monkeypatch.setattr(paging, "PER_PAGE", 3)
    clear(*(CDS | {"account": f"ALP-CDS-{kind}"} for kind in ("H", "C1", "C1", "C1", "C1", "H", "C1")))
    client = browser("alp.view")
    seen = []
    following = "?"
    while following:
        page = client.get(f"/contracts/{following}").context["pager"]
        seen = seen + [each.reference for each in page.rows]
        following = page.next
    assert seen == [f"T{n}" for n in range(7, 0, -1)]
    for query, count in (("account=alp-cds-h", 2), ("account=BRV-CDS-H", 0), ("service=FX", 0), ("status=x", 0)):
        assert len(client.get(f"/contracts/?{query}").context["pager"].rows) == count
