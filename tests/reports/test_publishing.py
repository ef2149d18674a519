"""What holds for every report: formats, the snapshot, corrections and failures."""

import csv
import hashlib
import io
import zipfile
from dataclasses import replace
from decimal import Decimal
from xml.etree import ElementTree

import openpyxl
import pytest

from clearing.trades.models import Contract
from portal import clock, exports
from portal.models import House, Member
from reports.catalogue import CATALOGUE, manual, stock
from reports.catalogue.declarations import Report
from reports.models import PublishedReport
from reports.services import publishing
from tests.clearing.helpers.events import announce
from tests.clearing.helpers.margin_days import cash
from tests.collateral.books import CORE
from tests.house import (
    CDS,
    NDF,
    SWAP,
    Api,
    add_account,
    advance,
    browser,
    clear,
    content,
    instruct,
    live,
    race,
    rows_in,
    work,
)
from tests.installations import CHECKOUT
from tests.reports.helpers import latest, occasion


def publish(*slugs):
    publishing.publish([CATALOGUE[each] for each in slugs], occasion(), f"at {clock.now()}")
    return f"reports/{Api('alp.view').list('reports/')[0]['id']}/"


@pytest.mark.thorough
def test_postgresql_writes_the_rows_that_python_would_and_the_values_sum_to_the_accounts(funded):
    odd = SWAP | {"trade_id": "=1+1", "desk": '@home, "x"', "rate_pct": "-0.125", "direction": "receive"}
    clear(odd, SWAP, CDS | {"upfront": "-1250", "upfront_date": "2026-12-24"}, NDF, NDF | {"forward_rate": "90"})
    advance("2026-12-22T04:00+01:00")
    copied = rows_in(Api("alp.view").get(publish("cleared-trades") + "download/"))
    written = b"".join(exports.write("csv", stock.COLUMNS, stock.rows(occasion())))
    assert copied == list(csv.DictReader(io.StringIO(written.decode())))
    for account in ("ALP-RATES-H", "ALP-CDS-H", "ALP-FX-H"):
        total = sum(Decimal(row["value"]) for row in copied if row["account"] == account)
        assert abs(total - cash(account, "2026-12-22")["value"]) <= Decimal("0.02")


def test_every_format_holds_the_same_cells_and_the_zip_its_checksums(funded):
    clear(CDS | {"trade_id": "007", "desk": "<R&D>"})
    api = Api("alp.view")
    route = publish("cleared-trades")
    assert api.get(route).json()["is_new"]

    def fetch(file_format):
        return content(api.get(route + "download/", format=file_format))

    (row,) = ElementTree.fromstring(fetch("xml"))
    assert [row.findtext(name) for name in ("trade_id", "desk", "notional")] == ["007", "<R&D>", "10000000.00"]
    cells = dict(zip(*openpyxl.load_workbook(io.BytesIO(fetch("xlsx"))).active.values, strict=True))
    assert cells["trade_id"] == "007"
    assert cells["notional"] == 10_000_000
    assert cells["maturity_date"].year == 2031
    assert {"007", "<R&D>", "10000000.00"} <= set(fetch("txt").decode().splitlines()[-1].split())
    assert api.get(route + "download/", format="pdf").json()["code"] == "unknown_format"
    assert api.get(route + "preview/").json()[0]["desk"] == "<R&D>"
    assert b"&lt;R&amp;D&gt;" in browser("alp.view").get(f"/{route}").content
    assert [len(Api(name).list("reports/", show="new")) for name in ("alp.view", "alp.input")] == [0, 1]
    packed = zipfile.ZipFile(io.BytesIO(content(api.get("reports/zip/", date="2026-12-21"))))
    digest, name = packed.read("SHA256SUMS").decode().split()
    assert digest == hashlib.sha256(packed.read(name)).hexdigest() == api.get(route).json()["sha256"]
    assert Api("brv.input").get("reports/zip/", date="2026-12-21").status_code == 404


def test_a_report_is_read_from_one_snapshot(committed, funded):
    def rows(each):
        yield {"count": Contract.objects.count()}
        race(lambda: clear(CDS))
        yield {"count": Contract.objects.count()}

    publishing.publish([Report("counts", "Counts", "", ["count"], rows)], occasion(), "once")
    (report,) = Api("alp.view").list("reports/")
    assert rows_in(Api("alp.view").get(f"reports/{report['id']}/download/")) == [{"count": "0"}] * 2
    assert Contract.objects.count() == 2


def test_a_correction_is_a_new_version_that_tells_its_readers(funded):
    clear(CDS)
    route = publish("portfolio")
    api = Api("alp.view")
    operations = Api("operations")
    before = content(api.get(route + "download/"))
    clear(CDS)
    assert api.post(route + "correct/", reason="x").status_code == 403
    assert operations.post(route + "correct/", reason=" ").status_code == 400
    assert operations.post(route + "correct/", reason="A trade was left out").status_code == 200
    work()
    new, old = api.list("reports/", report="portfolio")
    assert new["version"] == 2
    assert new["corrects"] == old["id"]
    assert new["reason"] == "A trade was left out"
    assert content(api.get(route + "download/")) == before
    assert latest("portfolio")[0]["contracts"] == "2"
    assert "corrected by version 2" in api.list("notices/")[0]["text"]
    assert operations.post(route + "correct/", reason="Again").json()["code"] == "not_correctable"


@pytest.mark.reports
def test_one_that_fails_holds_back_no_other_and_staff_see_it_late(funded, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(CATALOGUE, "portfolio", replace(CATALOGUE["portfolio"], rows=lambda each: [1 / 0]))
        advance("2026-12-21T11:06+01:00")
    assert {each["report"] for each in Api("alp.view").list("reports/")} == {"margin-house", "margin-client"}
    operations = Api("operations")
    assert [(each["name"], each["missing"]) for each in operations.get("reports/late/").json()] == [
        ("Portfolio File", 3)
    ]
    assert b"Portfolio File" in browser("risk").get("/reports/?report=billing").content.partition(b"<form class")[0]
    assert Api("alp.view").get("reports/late/").status_code == 403
    (job,) = operations.list("jobs/", status="failed")
    operations.post(f"jobs/{job['id']}/retry/")
    work()
    assert operations.get("reports/late/").json() == []


@pytest.mark.reports
def test_reports_from_before_a_member_joined_a_service_are_not_late(funded):
    member = Member.objects.create(code="NEW", name="New", lei="N" * 20)
    add_account("NEW-FX-H", "house")
    advance("2026-12-21T12:10+01:00")
    assert PublishedReport.objects.filter(member=member).exists()
    add_account("NEW-CDS-H", "house")
    assert Api("operations").get("reports/late/").json() == []


@pytest.mark.thorough
@pytest.mark.reports
def test_events_and_the_warehouses_operations_reach_their_reports(listed):
    clear(CDS)
    announce("restructuring", pairs_on="2026-12-23", notices_until="2026-12-29")
    announce("bankruptcy", "Korvath Stahl AG")
    advance("2026-12-21T12:00+01:00")
    assert len(latest("tiw-operations")) == len(Api("alp.view").list("warehouse/messages/")) > 0
    advance("2026-12-22T09:30+01:00")
    assert [row["reference"] for row in latest("credit-events")] == ["Korvath Stahl AG"]
    assert [row["reference"] for row in latest("restructuring-events")] == [CDS["reference"]]
    assert latest("rename-events") == latest("succession-events") == latest("tiw-operations") == []
    assert {row["name"]: row["status"] for row in latest("products")}["Korvath Stahl AG"] == "ceased"


def test_a_movement_of_a_security_publishes_the_holding(db):
    instruct("deposit", "ALP-CDS-H", "2000000", asset=CORE)
    work()
    assert [(row["isin"], row["principal"]) for row in latest("collateral-holding")] == [(CORE, "2000000.00")]


@pytest.mark.thorough
@pytest.mark.reports
def test_regulators_get_each_creation_and_ending_once_with_its_prior_uti(funded):
    clear(CDS, CDS)
    parents = live("ALP-CDS-H")
    Api("alp.input").upload("compression", [{"group": "G", "contract_id": each["contract_id"]} for each in parents])
    (child,) = live("ALP-CDS-H")
    advance("2026-12-22T04:30+01:00")
    member = Member.objects.get(code="ALP").lei
    rows = [row for row in latest("emir", "operations") if row["counterparty_lei"] == member]
    first, second = sorted(each["uti"] for each in parents)
    assert sorted((row["action_type"], row["event_type"], row["uti"], row["prior_uti"]) for row in rows) == [
        ("NEWT", "CLRG", first, "T1"),
        ("NEWT", "CLRG", second, "T2"),
        ("NEWT", "COMP", child["uti"], first),
        ("TERM", "COMP", first, ""),
        ("TERM", "COMP", second, ""),
        ("VALU", "", child["uti"], ""),
    ]
    assert {(row["reporting_lei"], row["direction"]) for row in rows} == {(House.current().lei, "sell")}
    assert abs(Decimal(rows[-1]["valuation"]) + cash("ALP-CDS-H", "2026-12-22")["value"]) <= Decimal("0.01")
    assert {row["asset_class"] for row in latest("cftc-part-45", "operations")} == {"CR"}
    assert Api("alp.view").list("reports/", report="emir") == []


def test_the_manual_lists_the_catalogue():
    page = (CHECKOUT / "docs" / "reports.md").read_text()
    assert manual.as_markdown() in page, "Replace the end of docs/reports.md with what `novate catalogue` prints."
