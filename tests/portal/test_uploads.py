import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from clearing.trades.models import Trade
from portal.models import AuditEntry, Notice, Upload, User
from tests.house import CDS, SWAP, Api, browser, clear, content, live, messages, table, work

pytestmark = pytest.mark.usefixtures("funded")

ONE = [SWAP | {"trade_id": "A"}]


def test_an_upload_waits_for_a_worker_and_keeps_its_bytes():
    api = Api("source")
    data = table(ONE) + b"\n" * 3_000_000
    sent = api.send("trades", data).json()
    assert sent["status"] == "pending"
    assert content(api.get(f"uploads/{sent['id']}/download/")) == data


def test_a_dry_run_shows_the_effect_and_leaves_no_trace_until_it_is_confirmed():
    api = Api("source")
    preview = api.upload("trades", ONE, dry_run=True)
    assert preview["status"] == "done"
    assert preview["accepted"] == 1
    assert Trade.objects.count() == 0
    assert Notice.objects.count() == 0
    assert [entry.action for entry in AuditEntry.objects.exclude(actor=None)] == ["upload.received"]

    route = f"uploads/{preview['id']}/confirm/"
    assert Api("operations").post(route).status_code == 403
    assert api.post(route).status_code == 200
    assert api.post(route).status_code == 409
    work()
    assert len(live("ALP-RATES-H")) == 1


def test_a_malformed_row_stops_the_whole_file_and_every_error_is_listed():
    bad = [
        SWAP | {"trade_id": "B", "notional": "lots", "index": ""},
        SWAP | {"trade_id": "C", "maturity_date": "2032-02-30"},
    ]
    done = Api("source").upload("trades", ONE + bad)
    assert done["status"] == "rejected"
    assert [(error["row"], error["column"]) for error in done["errors"]] == [
        (3, "notional"),
        (3, "index"),
        (4, "maturity_date"),
    ]
    assert not Trade.objects.exists()


def test_an_ambiguous_file_is_settled_by_a_field_or_in_the_preview():
    file = table([SWAP | {"trade_id": "A", "effective_date": "03/04/2027", "maturity_date": "03/04/2032"}])
    assert "date_order" in messages(Api("source").upload("trades", file))
    assert (
        Api("source").upload("trades", file, date_order="mdy", dry_run=True)["effect"]["lines"][0]["cells"][7]
        == "2032-03-04"
    )

    client = browser("source")
    page = client.post("/uploads/new/trades/", {"file": SimpleUploadedFile("a.csv", file)}).url
    work()
    assert b"Sat 3 Apr 2027 (day first)" in client.get(page).content
    client.post(page, {"answer_0": "dmy"})
    work()
    client.post(f"{page}confirm/")
    work()
    assert live("ALP-RATES-H")[0]["maturity_date"] == "2032-04-03"


def test_a_file_whose_sender_was_removed_meanwhile_is_refused():
    Api("source").send("trades", ONE)
    User.objects.filter(username="source").update(is_active=False)
    work()
    assert Upload.objects.get().status == "rejected"
    assert Trade.objects.count() == 0


def test_a_fault_of_ours_books_nothing_and_says_so(monkeypatch):
    monkeypatch.setattr("portal.desks.remember", None)
    done = Api("source").upload("trades", ONE)
    assert done["status"] == "rejected"
    assert Trade.objects.count() == 0
    assert "nothing was booked" in messages(done)


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
@pytest.mark.parametrize("kind", ["trades", "compression", "allocation", "collateral"])
def test_each_sample_works_as_it_is(kind, file_format):
    sides = {"account": "CHR-CDS-H"}
    clear(CDS | sides, CDS | sides | {"direction": "sell", "notional": "4000000"}, SWAP | {"account": "CHR-RATES-S1"})
    sample = content(browser("chr.input").get(f"/uploads/new/{kind}/sample.{file_format}"))
    done = Api("chr.input").upload(kind, sample)
    assert done["status"] == "done"
    assert done["errors"] == []
    assert done["warnings"] == []
