import json
import os
import signal
import socket
import stat
import subprocess
import sys
import urllib.error
import zipfile

import psycopg
import pytest
from django.conf import settings

from portal.launch import LaunchError, folders
from portal.launch.postgres import Embedded
from tests.installations import CHECKOUT, Installation, is_gone, wait_until


def test_the_demo_is_a_sound_house_of_a_few_thousand_contracts(demo):
    assert demo.address in demo.log.read_text()
    printed = demo.run("token", "operations").stdout
    assert len(printed.split()) == 1
    page = demo.api("contracts/?status=live&limit=2000", printed.strip())
    assert len(page["results"]) == 2000
    assert page["next"]
    verified = demo.run("verify")
    assert verified.returncode == 0
    assert verified.stdout.count(": ok") == len(settings.VERIFICATIONS)


def test_ctrl_c_leaves_no_process_and_the_data_is_there_next_time(demo):
    token = demo.run("token", "alp.input").stdout.strip()
    before = demo.api("collateral/balances/", token)
    processes = demo.processes()
    assert any(each.name() == "postgres" for each in processes)
    demo.stop(signal.SIGINT)
    try:
        assert demo.process.returncode == 0
        wait_until(lambda: all(map(is_gone, processes)), seconds=20)

        refused = demo.run("serve", "--port", demo.port)
        assert refused.returncode == 1
        assert "holds a sandbox" in refused.stderr
        assert not (demo.folder / "postgres/postmaster.pid").exists()
    finally:
        said = demo.start("demo")
    assert "Filling" not in said
    assert demo.api("collateral/balances/", token) == before


def test_a_taken_port_is_named(demo):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = demo.run("demo", "--port", port)
    assert refused.returncode == 1
    assert f"Port {port} is already in use" in refused.stderr
    assert "Traceback" not in refused.stderr
    assert demo.fetch("/healthz") == b"ok\n"


def test_only_its_owner_reaches_the_database_socket(demo):
    assert (demo.folder / "postgres/.s.PGSQL.5432").exists()
    assert stat.S_IMODE((demo.folder / "postgres").stat().st_mode) == 0o700


@pytest.mark.thorough
def test_a_wheel_serves_a_live_house_on_an_outside_database_and_its_backup_restores(scratch, postgres):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", scratch],
        cwd=CHECKOUT,
        check=True,
        capture_output=True,
    )
    zipfile.ZipFile(next(scratch.glob("*.whl"))).extractall(scratch / "installed")
    with psycopg.connect(postgres.url, autocommit=True) as admin:
        admin.execute("CREATE DATABASE outside")
    live = Installation(
        scratch / "live", scratch / "installed", DATABASE_URL=postgres.url.replace("/postgres?", "/outside?")
    )
    try:
        assert "createsuperuser" in live.start("serve")
        assert (
            str(scratch / "installed") in live.run("shell", "-v0", "-c", "import portal; print(portal.__file__)").stdout
        )
        assert not (live.folder / "postgres").exists()
        sign_in = live.fetch("/").decode()
        assert "Sign in" in sign_in
        assert "alp.input" not in sign_in
        assert b"--bs-body-font-family" in live.fetch("/static/novate.css")
        assert b"--navy" in live.fetch("/static/novate/colours.css")
        with pytest.raises(urllib.error.HTTPError) as missing:
            live.fetch("/no-such-page")
        assert b"DEBUG" not in missing.value.read()

        made = live.run(
            "createsuperuser",
            "--noinput",
            "--username",
            "first",
            "--email",
            "",
            DJANGO_SUPERUSER_PASSWORD="a long phrase",
        )
        assert made.returncode == 0, made.stderr
        token = live.run("token", "first").stdout.strip()
        assert live.api("clock/now/", token)["is_sandbox"] is False
        assert "LEI" in live.api("needs/", token)["results"][0]["text"]
        assert "Only a sandbox" in live.run("advance", "2099-01-01T10:00").stderr

        restores_elsewhere(live, token, scratch)

        key = live.folder / "secret_key"
        kept = key.read_text()
        assert len(kept) >= 50
        assert stat.S_IMODE(key.stat().st_mode) == 0o600
        live.stop()
        assert "holds a live house" in live.run("demo", "--port", live.port).stderr
        assert key.read_text() == kept
    finally:
        live.stop()


def test_root_refuses_a_closed_folder_and_leaves_it_closed(scratch, monkeypatch):
    closed = scratch / "closed"
    closed.mkdir(mode=0o700)
    monkeypatch.setattr(folders, "is_root", lambda: True)
    with pytest.raises(LaunchError, match=f"{closed} is closed to others"):
        Embedded(closed / "data").check_place()
    assert stat.S_IMODE(closed.stat().st_mode) == 0o700


def test_a_deep_data_folder_still_gets_a_private_socket(scratch):
    deep = scratch / ("long name " * 12)
    folders.make(deep)
    server = Embedded(deep)
    with server.in_use() as url, psycopg.connect(url) as connection:
        assert connection.execute("SHOW listen_addresses").fetchone() == ("",)
        assert stat.S_IMODE(server.sockets.stat().st_mode) == 0o700
    server.sockets.rmdir()


@pytest.mark.thorough
def test_reading_a_file_needs_no_data_folder(scratch):
    (scratch / "bad.csv").write_text("type,account,asset,amount\ndeposit,ALP-CDS-H,EUR,ten\n")
    nowhere = Installation(scratch / "nowhere")
    result = nowhere.run("read", "collateral", scratch / "bad.csv")
    assert result.returncode == 1
    assert json.loads(result.stdout) == {
        "rows": [],
        "errors": [{"row": 2, "column": "amount", "message": "'ten' is not a number."}],
        "warnings": [],
    }
    assert not os.path.lexists(nowhere.folder)


def restores_elsewhere(live, token, scratch):
    """From an outside database that is in use, to an embedded one."""
    file = scratch / "house.zip"
    junk = scratch / "junk.zip"
    other = Installation(scratch / "elsewhere")
    assert live.run("backup", file).returncode == 0
    assert "exists already" in live.run("backup", file).stderr
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert "Stop Novate first" in live.run("restore", file, "--overwrite").stderr
    assert other.run("restore", file).returncode == 0
    assert "holds a house already" in other.run("restore", file).stderr
    with zipfile.ZipFile(file) as whole, zipfile.ZipFile(junk, "w") as damaged:
        damaged.writestr("manifest.json", whole.read("manifest.json"))
        damaged.writestr("database.sql", whole.read("database.sql") + b"nonsense;")
    assert "Nothing was changed" in other.run("restore", junk, "--overwrite").stderr
    try:
        other.start("serve")
        assert other.api("audit/", token) == live.api("audit/", token) != {"results": [], "next": None}
        assert (other.folder / "secret_key").read_text() == (live.folder / "secret_key").read_text()
    finally:
        other.stop()
