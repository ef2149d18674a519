from datetime import date

import numpy as np
import pytest
import time_machine

from clearing.demo.rules.synthetic import Weekdays
from clearing.market.models import Observation
from portal import scheduler
from portal.models import House
from tests.files import read, refusal, rows
from tests.house import CDS, NDF, SWAP, Api, advance, browser, clear, content, messages, moment, set_clock

CURVE = {"date": "2026-12-18", "kind": "curve", "name": "SOFR", "tenor": "5Y", "value": "3.5"}
TREASURY = (
    "Date,1 Mo,3 Mo,10 Yr,30 "
    "Yr\n12/31/24,4.4,4.37,4.58,4.78\n10/11/10,,,,\n02/03/03,1.17,N/A,4.01,\n01/02/90,,7.83,7.94,8\n"
)
ECB = "Date,USD,CYP,INR,\n2026-12-18,1.168,N/A,103.047,\n2007-12-31,1.4721,0.585274,N/A,\n"


def send(file):
    return Api("risk").upload("market", file.encode() if isinstance(file, str) else file)


def stored(**query):
    return {
        (each["name"], each["date"]): each["points"] for each in Api("alp.view").list("market/observations/", **query)
    }


def gaps(name="risk"):
    return {(gap["kind"], gap["name"]): (gap["status"], gap["accounts"]) for gap in Api(name).list("market/gaps/")}


def test_the_publishers_layouts_import_with_their_gaps_left_as_gaps(db):
    assert [(each["status"], each["errors"], each["warnings"]) for each in (send(TREASURY), send(ECB))] == [
        ("done", [], [])
    ] * 2
    assert stored() == {
        ("USD-SOFR", "2024-12-31"): {"1M": "4.4", "3M": "4.37", "10Y": "4.58", "30Y": "4.78"},
        ("USD-SOFR", "2003-02-03"): {"1M": "1.17", "10Y": "4.01"},
        ("USD-SOFR", "1990-01-02"): {"3M": "7.83", "10Y": "7.94", "30Y": "8"},
        ("EUR/USD", "2026-12-18"): {"": "1.168"},
        ("EUR/INR", "2026-12-18"): {"": "103.047"},
        ("EUR/USD", "2007-12-31"): {"": "1.4721"},
        ("EUR/CYP", "2007-12-31"): {"": "0.585274"},
    }


@pytest.mark.thorough
def test_the_published_files_import_as_they_are(db, public):
    for name, series, day, tenor, value in (
        ("yield-curve-rates-1990-2024.csv", "USD-SOFR", "2024-12-30", "7Y", "4.46"),
        ("eurofxref-hist.csv", "EUR/INR", "2026-04-13", "", "109.047"),
    ):
        text = (public / "market" / name).read_text()
        done = send(text)
        assert done["status"] == "done"
        assert done["errors"] == []
        lines = [[cell for cell in line.split(",")[1:] if cell not in ("", "N/A")] for line in text.splitlines()[1:]]
        assert done["accepted"] == (sum(map(bool, lines)) if tenor else sum(map(len, lines)))
        assert stored(name=series, date=day)[series, day][tenor] == value


def test_a_correction_keeps_the_days_other_tenors_and_the_old_figure(db):
    day = [CURVE, CURVE | {"tenor": "10Y", "value": "-0.125"}]
    send(day)
    assert "0 days added, 0 corrected, 1 unchanged" in send(day)["summary"]
    assert "1 corrected" in send([CURVE | {"value": "3.55"}])["summary"]
    assert stored() == {("USD-SOFR", "2026-12-18"): {"5Y": "3.55", "10Y": "-0.125"}}
    assert [each.points["5Y"] for each in Observation.objects.order_by("pk")] == ["3.5", "3.55"]
    assert len(Api("risk").list("audit/", text="market.recorded")) == 2


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"value": "350"}, "outside -5 to 30. Its unit is percent"),
        ({"date": "2026-12-22"}, "after today"),
        ({"kind": "fx", "name": "usdinr", "value": "0"}, "The USD/INR fx at 5Y"),
        ({"kind": "spread", "name": "Korvath", "value": "-1"}, "Its unit is bp"),
    ],
)
def test_an_impossible_figure_is_refused_alone(db, change, reason):
    done = send([CURVE | change, CURVE | {"date": "2026-12-17"}])
    assert reason in messages(done)
    assert list(stored()) == [("USD-SOFR", "2026-12-17")]


def test_a_large_move_is_kept_with_a_warning(db):
    send([CURVE])
    (warning,) = send([CURVE | {"date": "2026-12-21", "value": "0.035"}])["warnings"]
    assert "is 0.035, and was 3.5 on 2026-12-18" in warning["message"]
    assert len(stored()) == 2


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ([CURVE | {"name": "USD-SOFT"}], "not an index that we know"),
        ([CURVE | {"tenor": ""}], "needs a tenor"),
        ([CURVE | {"kind": "fixing"}], "has no tenor"),
        ([CURVE | {"kind": "fixing", "name": "EURIBOR", "tenor": ""}], "needs a tenor"),
        ([CURVE, CURVE | {"value": "3.6"}], "Keep one"),
        ("date,kind,name\n2026-12-18,curve,SOFR", "lacks value"),
        ("Date,USD\n2026-12-18,N/A", "no figures"),
    ],
)
def test_a_malformed_file_names_its_cause(file, cause):
    assert cause in refusal("market", file)["message"]


def test_only_risk_uploads_and_a_trade_source_sees_nothing(db):
    assert {Api(name).send("market", [CURVE]).status_code for name in ("alp.auth", "operations", "admin")} == {403}
    send([CURVE])
    assert Api("source").list("market/observations/") == []
    assert browser("source").get("/market/").status_code == 403


def test_what_live_contracts_need_is_missing_then_current_then_stale(funded):
    clear(CDS, NDF | {"account": "CHR-FX-C1"})
    assert gaps("alp.view") == {
        key: ("missing", ["ALP-CDS-H"]) for key in [("curve", "EUR-ESTR"), ("spread", "Vantrelle Energie SA")]
    }
    assert gaps()["fx", "USD/INR"] == ("missing", ["BRV-FX-H", "CHR-FX-C1"])
    assert any("4 market data series" in need["text"] for need in Api("risk").list("needs/"))

    send([CURVE, CURVE | {"name": "ESTR"}, CURVE | {"kind": "spread", "name": "VANTRELLE ENERGIE, SA", "value": "80"}])
    send(ECB)
    assert gaps() == {}, "the pair is crossed from the euro rates"
    set_clock("2026-12-22T10:00+01:00")
    assert {status for status, _ in gaps().values()} == {"stale"}
    assert b"Needed by live contracts" in browser("risk").get("/market/").content


def test_an_index_is_not_stale_for_its_own_holiday(funded):
    clear(SWAP)
    set_clock("2027-01-19T10:00+01:00")  # The Monday before was Martin Luther King Day.
    send([CURVE | {"date": "2027-01-15"}, CURVE | {"date": "2027-01-15", "kind": "fixing", "tenor": ""}])
    assert gaps() == {}


@pytest.mark.steps("prices")
def test_a_sandbox_generates_each_close_labelled_and_never_over_an_upload(db):
    send([CURVE | {"date": "2026-12-21"}])
    advance("2026-12-22T01:00+01:00")
    today = Api("risk").list("market/observations/", kind="curve", date="2026-12-21")
    assert {each["name"]: each["is_synthetic"] for each in today} == {
        "USD-SOFR": False,
        "GBP-SONIA": True,
        "EUR-ESTR": True,
        "EUR-EURIBOR": True,
    }
    send([CURVE | {"name": "SONIA"}])
    assert stored(kind="curve", name="GBP-SONIA", date="2026-12-18") == {("GBP-SONIA", "2026-12-18"): {"5Y": "3.5"}}

    client = browser("risk")
    page = Observation.objects.filter(series__name="EUR-ESTR", series__kind="curve").first().series.get_absolute_url()
    assert b"Synthetic" in client.get(page).content
    exported = rows("market", content(client.get(f"{page}?export=xlsx&since=2026-12-21")))
    assert {tenor: float(value) for tenor, value in exported[0]["points"].items()} == {
        tenor: float(value)
        for tenor, value in stored(kind="curve", name="EUR-ESTR", date="2026-12-21")["EUR-ESTR", "2026-12-21"].items()
    }
    assert read("market", content(client.get("/uploads/new/market/sample.csv")))["errors"] == []


def test_a_live_house_makes_nothing_up(db):
    House.objects.update(sandbox_time=None, sandbox_target=None, timetable_done_to=moment("2026-12-21T19:00+01:00"))
    with time_machine.travel(moment("2026-12-21T23:00+01:00")):
        scheduler.tick()
    assert House.current().timetable_done_to >= moment("2026-12-21T23:00+01:00")
    assert not Observation.objects.exists()


def test_a_synthetic_day_is_the_same_however_it_is_reached_and_moves_like_a_market():
    decade = Weekdays(date(2016, 12, 21), date(2026, 12, 21))
    week = Weekdays(date(2026, 12, 12), date(2026, 12, 18))
    assert week.days == [date(2026, 12, day) for day in range(14, 19)]
    assert len(decade.days) > 2505
    for (kind, _, long), (_, _, short) in zip(decade.series(), week.series(), strict=True):
        for tenor, values in short.items():
            assert values == pytest.approx(long[tenor][-6:-1], abs=1e-9)
            assert kind != "curve" or 0.02 < np.diff(long[tenor]).std() < 0.08
