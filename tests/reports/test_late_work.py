"""A failed job that is run again books at its original time, which reports may have passed by then."""

import pytest

from portal.models import Job, Member
from portal.uploads import services as uploads
from tests.house import CDS, SWAP, Api, advance, clear, work
from tests.reports.helpers import latest

pytestmark = pytest.mark.reports


def fail(monkeypatch, *trades):
    with monkeypatch.context() as patch:
        patch.setattr(uploads, "process", lambda **arguments: 1 / 0)
        Api("source").upload("trades", list(trades))


def run_again():
    for job in Api("operations").list("jobs/", status="failed"):
        assert Api("operations").post(f"jobs/{job['id']}/retry/").status_code == 200
    work()
    assert not Job.objects.exclude(status="done").exists()


def corrections():
    found = Api("operations").list("reports/", limit=2000)
    return sorted((each["member"] or "", each["report"], each["as_of"][:16]) for each in found if each["corrects"])


@pytest.mark.thorough
def test_the_reports_that_missed_it_are_corrected_and_no_others(funded, monkeypatch):
    clear(SWAP | {"trade_id": "ON-TIME"})
    fail(monkeypatch, CDS | {"trade_id": "LATE"})
    advance("2026-12-22T09:25+01:00")
    assert {row["prior_uti"] for row in latest("emir", "operations")} == {"ON-TIME", ""}
    run_again()

    that_day = [f"2026-12-21T{time}" for time in ("12:00", "16:00", "19:45")]
    assert corrections() == sorted(
        [("", slug, "2026-12-22T04:30") for slug in ("emir", "cftc-part-45")]
        + [(member, "tiw-operations", that_day[0]) for member in ("ALP", "BRV")]
        + [(member, "bilateral-trades", at) for member in ("ALP", "BRV") for at in that_day]
        + [(member, "cleared-trades", at) for member in ("ALP", "BRV") for at in (*that_day, "2026-12-22T09:20")]
    )
    told = {row["counterparty_lei"] for row in latest("emir", "operations") if row["prior_uti"] == "LATE"}
    assert told == {each.lei for each in Member.objects.filter(code__in=["ALP", "BRV"])}
    assert [row["trade_id"] for row in latest("bilateral-trades", "brv.input")] == ["ON-TIME", "LATE"]
    assert "was done after it was published" in Api("brv.input").list("notices/")[0]["text"]


def test_two_late_jobs_and_a_correction_by_hand_all_reach_the_latest_version(funded, monkeypatch):
    fail(monkeypatch, CDS | {"trade_id": "A"})
    fail(monkeypatch, CDS | {"trade_id": "B"})
    advance("2026-12-21T12:01+01:00")
    operations = Api("operations")
    (first, second) = Job.objects.filter(status="failed").order_by("pk")
    (report,) = Api("alp.view").list("reports/", report="bilateral-trades")
    operations.post(f"jobs/{first.pk}/retry/")
    operations.post(f"reports/{report['id']}/correct/", reason="A trade was left out")
    work()
    operations.post(f"jobs/{second.pk}/retry/")
    work()
    assert [row["trade_id"] for row in latest("bilateral-trades")] == ["A", "B"]
    assert [each["version"] for each in Api("alp.view").list("reports/", report="bilateral-trades")] == [3, 2, 1]
