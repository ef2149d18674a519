"""One day's reports: where the day stands, how its page groups them, and what their files are called."""

import io
import re
import zipfile
from datetime import date
from importlib import import_module

import pytest
from django.db import DatabaseError, connection, transaction
from django.test.utils import CaptureQueriesContext

from portal import clock
from portal.models import Blob, Member
from reports import tasks
from reports.catalogue import CATALOGUE, GROUPS
from reports.models import PublishedReport
from reports.services import publishing
from tests.house import SWAP, Api, browser, clear, content, moment, rows_in, set_clock, work
from tests.reports.helpers import occasion

pytestmark = pytest.mark.django_db

# From CDS Procedures 5.16.
END_OF_DAY_SET = ["bilateral-trades", "cleared-trades", "tiw-operations", "margin-house", "margin-client", "portfolio"]


def publish(at, *slugs, member="ALP"):
    set_clock(f"2026-12-21T{at}+01:00")
    publishing.publish([CATALOGUE[each] for each in slugs], occasion(member), at)
    return PublishedReport.objects.latest("pk")


def day(name="alp.view", **query):
    return Api(name).get("reports/day/", **query).json()


def page(name="alp.view", query=""):
    response = browser(name).get(f"/reports/{query}")
    assert response.status_code == 200
    return response


def name_of(response):
    return re.search('filename="(.*)"', response["Content-Disposition"])[1]


def test_every_report_has_a_title_of_its_own_and_one_subject():
    titles = [each.title for each in CATALOGUE.values()]
    assert len(set(titles) - {""}) == len(titles)
    assert sorted(each.slug for group in GROUPS.values() for each in group) == sorted(CATALOGUE)


def test_the_api_keeps_the_name_and_adds_the_title():
    publish("11:10", "ac0113e")
    (report,) = Api("alp.view").list("reports/", search="net PAY")
    assert (report["name"], report["title"]) == ("AC0113E Report", "Net payments due")
    assert report["subject"] == "Cash and collateral"


def test_before_the_close_the_set_is_to_come_and_the_next_runs_are_named():
    publish("18:00", "margin-house", "margin-client", "portfolio")
    found = day()
    assert (found["date"], found["end_of_day"], found["files"]) == ("2026-12-21", "to_come", 3)
    assert [(each["report"], each["due_at"][11:16]) for each in found["to_come"][:2]] == [
        ("cross-trades", "18:30"),
        ("margin-house", "19:00"),
    ]
    assert found["late"] == []
    assert b"Its end-of-day set is due at 19:45 CET." in page().content


def test_the_set_is_incomplete_until_its_last_file_is_out():
    publish("19:45", *END_OF_DAY_SET[:-1])
    set_clock("2026-12-21T19:51+01:00")
    assert [each["report"] for each in day()["late"]] == ["portfolio"]
    assert b"The end-of-day set for Mon 21 Dec 2026 lacks 1 file." in page().content
    publish("19:52", "portfolio")
    assert day()["end_of_day"] == "incomplete"
    publish("19:45", "portfolio")
    assert day()["end_of_day"] == "complete"


def test_a_day_with_no_reports_owes_none():
    publish("10:00", "portfolio")
    for asked in ("2026-12-18", "2026-12-20", "0001-01-01", "9999-12-31"):
        assert day(date=asked)["end_of_day"] == "none"
    assert b"Sun 20 Dec 2026 has no reports." in page(query="?date=2026-12-20").content
    assert b"Enter a valid date" in page(query="?date=soon").content


def test_staff_choose_a_member_and_a_member_cannot():
    publish("19:45", *END_OF_DAY_SET)
    assert day("risk", member="alp")["end_of_day"] == "complete"
    assert day("risk", member="BRV")["files"] == 0
    assert day("brv.input", member="ALP")["files"] == 0
    assert page("brv.input", "?member=ALP").context["day"].files == 0
    assert Api("brv.input").get("reports/zip/", date="2026-12-21", member="ALP").status_code == 404
    by_member = {each.member.code: each.files for each in page("risk").context["members"]}
    assert by_member == {"ALP": 6, "BRV": 0, "CHR": 0}


def test_the_page_has_the_latest_run_first_and_empty_reports_last(funded):
    clear(SWAP)
    first = publish("10:00", "portfolio")
    publish("11:00", "bilateral-trades", member="CHR")
    publish("11:10", "rename-events")
    last = publish("12:00", "portfolio")
    subjects = page().context["subjects"]
    assert next(iter(subjects)) == "Margin and risk"
    positions = subjects["Margin and risk"][0]
    assert (positions.latest, positions.earlier) == (last, [first])
    assert positions.next_at == moment("2026-12-21T13:00+01:00")
    found = page(query="?search=renamed")
    assert [each.slug for group in found.context["subjects"].values() for each in group] == ["rename-events"]
    assert b">Empty<" in found.content


def test_the_pages_queries_do_not_grow_with_its_reports():
    def queries():
        client = browser("alp.view")
        with CaptureQueriesContext(connection) as made:
            client.get("/reports/")
        return len(made)

    publish("19:45", "portfolio")
    few = queries()
    publish("19:45", *END_OF_DAY_SET, "products", "open-interest")
    assert queries() == few


def test_a_download_names_its_time_and_the_close_and_sftp_does_not():
    noon = publish("12:00", "portfolio")
    close = publish("19:45", "portfolio")
    api = Api("alp.view")
    names = [f"ALP-portfolio-2026-12-21-1200CET-{noon.pk}.csv", f"ALP-portfolio-2026-12-21-1945CET-EOD-{close.pk}.csv"]
    assert [name_of(api.get(f"reports/{each.pk}/download/")) for each in (noon, close)] == names
    assert name_of(api.get(f"reports/{close.pk}/download/", format="xml")) == names[1].replace(".csv", ".xml")
    whole = zipfile.ZipFile(io.BytesIO(content(api.get("reports/zip/", date="2026-12-21"))))
    assert whole.namelist() == [*names, "SHA256SUMS"]
    closing = browser("alp.view").get("/reports/zip/?date=2026-12-21&only_end_of_day=true")
    assert zipfile.ZipFile(io.BytesIO(content(closing))).namelist() == [names[1], "SHA256SUMS"]
    assert api.get(f"reports/{close.pk}/").json()["sftp_name"] == f"ALP-portfolio-2026-12-21-{close.pk}.csv"


def test_a_correction_takes_its_place_in_the_end_of_day_set():
    old = publish("19:45", "portfolio")
    set_clock("2026-12-21T21:00+01:00")
    Api("operations").post(f"reports/{old.pk}/correct/", reason="A trade was left out")
    work()
    api = Api("alp.view")
    packed = zipfile.ZipFile(io.BytesIO(content(api.get("reports/zip/", date="2026-12-21", only_end_of_day=True))))
    assert packed.namelist()[:-1] == [f"ALP-portfolio-2026-12-21-2100CET-EOD-v2-{old.correction.pk}.csv"]
    (notice,) = api.list("notices/", severity="action")
    assert notice["text"].startswith("Net positions (Portfolio File) of 2026-12-21, 19:45 CET is corrected")


def test_the_lists_old_addresses_still_filter_and_export():
    wanted = publish("10:00", "portfolio")
    publish("10:00", "products")
    assert page(query="?date=2026-12-21&report=portfolio").context["pager"].rows == [wanted]
    exported = rows_in(page(query="?report=portfolio&export=csv"))
    assert [row["filename"] for row in exported] == [f"ALP-portfolio-2026-12-21-{wanted.pk}.csv"]


def test_a_saved_extracts_page_lists_its_own_runs_to_its_own_member():
    first, second = (Api("alp.input").post("extracts/", name=name, subject="margin").json()["id"] for name in "AB")
    for each in (first, second):
        tasks.publish_extract(extract_id=each, now=clock.now())
    (run,) = browser("alp.view").get(f"/extracts/{first}/").context["runs"]
    assert run.download_name == f"ALP-extract-a-2026-12-21-1000CET-{run.pk}.csv"
    assert browser("brv.input").get(f"/extracts/{first}/").status_code == 404


def test_the_migration_fills_the_new_columns_of_stored_reports():
    shared = {"member": Member.objects.get(code="ALP"), "blob": Blob.store(iter([b"a\n"])), "rows": 0}

    def stored(key, name, at, **more):
        as_of = moment(at)
        slug = key.partition(":")[0]
        return PublishedReport.objects.create(
            key=key, slug=slug, name=name, as_of=as_of, business_date=date.fromisoformat(at[:10]), **shared, **more
        )

    stored("extract:1:42:2026-07-01", "Extract: A: B", "2026-07-01T20:15+02:00")
    stored("portfolio:1:noon", "Portfolio File", "2026-07-01T12:00+02:00")
    close = stored("portfolio:1:close", "Portfolio File", "2026-07-01T19:45+02:00")
    same_day = stored("portfolio:1:second", "Portfolio File", "2026-07-01T21:00+02:00", corrects=close)
    stored("portfolio:1:third", "Portfolio File", "2026-07-02T06:00+02:00", corrects=same_day)
    with connection.schema_editor() as editor:
        import_module("reports.migrations.0003_titles_and_end_of_day").fill(None, editor)
    assert list(PublishedReport.objects.order_by("pk").values_list("title", "extract_number", "is_end_of_day")) == [
        ("A: B", 42, False),
        ("Net positions", None, False),
        ("Net positions", None, True),
        ("Net positions", None, True),
        ("Net positions", None, False),
    ]
    with pytest.raises(DatabaseError), transaction.atomic():
        PublishedReport.objects.update(rows=1)
