"""The member's main job in brief, in a real browser. The house is the small one, served from this process."""

import csv
import io
import threading

import pytest
from django.db import connection
from playwright.sync_api import expect
from pytest_django.live_server_helper import LiveServer

from tests.browser.helpers import blotter, confirm, downloaded, press, preview, running_chromium, signing_in
from tests.house import CDS, table, work


@pytest.fixture
def site(committed, funded):
    """Gives the address of a web server, which has a thread for its worker."""
    stopping = threading.Event()

    def keep_working():
        while not stopping.wait(0.2):
            work()
        connection.close()

    worker = threading.Thread(target=keep_working)
    server = LiveServer("127.0.0.1")
    worker.start()
    yield server.url
    stopping.set()
    worker.join()
    server.stop()


@pytest.fixture
def sign_in(site):
    with running_chromium() as browser, signing_in(browser, site) as open_page:
        yield open_page


def test_trades_are_cleared_compressed_and_reported(sign_in):
    source = sign_in("source")
    trades = [CDS | {"trade_id": "W1"}, CDS | {"trade_id": "W2", "direction": "sell", "notional": "3000000"}]
    preview(source, "Trades", table(trades))
    confirm(source, "2 trades cleared")

    member = sign_in("alp.input")
    expect(blotter(member, "Vantrelle")).to_have_count(2)
    member.get_by_label("Tick every row").check()
    press(member, "Compress ticked")
    confirm(member, "2 contracts in 1 group net to 1.")
    expect(blotter(member, "Vantrelle")).to_contain_text(["7,000,000.00"])

    member.goto("/reports/?date=2026-12-21&report=cleared-trades")
    report = downloaded(member, member.get_by_role("row").get_by_role("link", name="CSV"))
    assert [row["notional"] for row in csv.DictReader(io.StringIO(report.decode()))] == ["7000000.00"]
