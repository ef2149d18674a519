import hashlib

import pytest

from portal.models import SpecialDay
from tests.house import CDS, SWAP, Api, advance, clear, content, instruct, live, rows_in, set_clock
from tests.reports.helpers import latest

pytestmark = [pytest.mark.django_db, pytest.mark.reports]


def test_cleared_trades_is_the_members_stock_and_never_changes(funded):
    clear(CDS, CDS, SWAP)
    advance("2026-12-21T12:00+01:00")
    api = Api("alp.input")
    (report,) = api.list("reports/", report="cleared-trades")
    api.upload("compression", [{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")])
    assert hashlib.sha256(content(api.get(f"reports/{report['id']}/download/"))).hexdigest() == report["sha256"]
    rows = rows_in(api.get(f"reports/{report['id']}/download/"))
    assert [(row["trade_id"], row["cleared_at"]) for row in rows] == [
        (name, "2026-12-21T10:00:00+01:00") for name in ("T1", "T2", "T3")
    ]
    assert [row["notional"] for row in latest("cleared-trades")] == ["20000000.00", "10000000.00"]
    assert api.list("audit/")[0]["action"] == "report.downloaded"


@pytest.mark.thorough
def test_bilateral_trades_has_the_days_cleared_and_rejected_from_the_readers_side(funded):
    Api("source").upload("trades", [SWAP | {"trade_id": "A"}, SWAP | {"trade_id": "B", "index": "USD-LIBOR-BBA"}])
    advance("2026-12-21T19:45+01:00")
    rows = latest("bilateral-trades", "brv.input")
    assert [(row["trade_id"], row["status"], row["direction"], row["counterparty_account"]) for row in rows] == [
        ("A", "cleared", "receive", "ALP"),
        ("B", "rejected", "receive", "ALP"),
    ]
    assert "ceased" in rows[1]["reason"]
    clear(SWAP | {"trade_id": "LATE"})
    advance("2026-12-22T09:30+01:00")
    assert [row["trade_id"] for row in latest("bilateral-trades")] == ["LATE"]


def test_reports_come_on_a_business_day_with_no_clearing_and_not_on_a_holiday(funded):
    clear(SWAP)
    SpecialDay.objects.create(date="2026-12-24", kind="no_clearing")
    set_clock("2026-12-24T19:00+01:00")
    advance("2026-12-25T23:00+01:00")
    assert latest("bilateral-trades") == []
    assert len(latest("cleared-trades")) == 1
    assert Api("alp.view").list("reports/", date="2026-12-25") == []


@pytest.mark.thorough
def test_ac0111e_has_each_answered_request_once_and_the_balance_after_settlement():
    instruct("deposit", "ALP-CDS-H", "1000")
    Api("treasury").post(instruct("deposit", "ALP-CDS-H", "77", steps=2) + "reject/", reason="No funds")
    waiting = instruct("withdrawal", "ALP-CDS-H", "300", steps=2)

    def figures():
        return [(row["section"], row["status"], row["amount"], row["available"]) for row in latest("ac0111e")[:-1]]

    advance("2026-12-21T11:10+01:00")
    assert figures() == [
        ("request", "settled", "1000.00", ""),
        ("request", "rejected", "77.00", ""),
        ("balance", "", "1000.00", "700.00"),
    ]
    Api("treasury").post(waiting + "approve/")
    advance("2026-12-21T15:10+01:00")
    assert figures() == [("request", "settled", "300.00", ""), ("balance", "", "700.00", "700.00")]
    advance("2026-12-22T05:30+01:00")
    assert figures() == [("balance", "", "700.00", "700.00")]


def test_the_home_page_lists_what_each_role_can_act_on_with_its_deadline(funded):
    instruct("deposit", "ALP-CDS-H", "5", steps=1)
    instruct("deposit", "BRV-CDS-H", "5", steps=2)
    clear(SWAP | {"account": "CHR-RATES-S1"})
    names = ("alp.auth", "alp.input", "brv.auth", "treasury", "chr.input", "risk")
    assert {name: [(need["action"], need["due"]) for need in Api(name).list("needs/")] for name in names} == {
        "alp.auth": [("Authorise", "2026-12-21T15:00:00+01:00")],
        "alp.input": [],
        "brv.auth": [],
        "treasury": [("Approve", "2026-12-21T15:00:00+01:00")],
        "chr.input": [("Allocate", "2026-12-21T19:30:00+01:00")],
        "risk": [("Upload", None)],
    }


@pytest.mark.thorough
def test_a_late_trade_is_in_the_next_sessions_bilateral_report(funded):
    SpecialDay.objects.create(date="2026-12-22", kind="no_session")
    set_clock("2026-12-21T22:00+01:00")
    clear(SWAP)
    advance("2026-12-23T09:30+01:00")
    assert [row["trade_id"] for row in latest("bilateral-trades")] == ["T1"]
