"""Publishers' files, in the layouts that they are downloaded in. The figures are made up."""

import csv
import io
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from django.core.management import call_command

from clearing.market.models import Observation
from portal.models import User
from tests.files import read, refusal, rows, zipped
from tests.house import Api, content

FOLDER = Path(__file__).parent / "published"
NEW_YORK_FED = (
    "Effective Date,Rate Type,Rate (%),1st Percentile (%),25th Percentile (%),75th Percentile (%),99th Percentile (%),"
    "Volume ($Billions),Target Rate From (%),Target Rate To (%),Intra Day - Low (%),Intra Day - High (%),"
    "Standard Deviation (%),30-Day Average SOFR,90-Day Average SOFR,180-Day Average SOFR,SOFR Index,"
    "Revision Indicator (Y/N),Footnote ID\n"
)
SOFR_ROW = "12/02/2024,SOFR,4.64,4.55,4.60,4.70,4.78,2400,,,,,,,,,,,\n"
EFFR_ROW = "12/02/2024,EFFR,4.58,4.56,4.58,4.59,4.65,100,4.50,4.75,,,,,,,,,\n"
AVERAGES_ROW = "12/02/2024,SOFRAI,,,,,,,,,,,,4.64,4.88,5.14,1.1707,,\n"
SOFR = {("USD-SOFR fixing", "2024-12-02"): "4.64"}
ESTR = {("EUR-ESTR fixing", "2024-12-02"): "3.163"}
SONIA = {("GBP-SONIA fixing", "2024-12-02"): "4.7"}
EURO_RATES = {("EUR/USD fx", "2024-12-02"): "1.0507", ("EUR/CZK fx", "2024-12-02"): "25.262"}
DAILY_EURO_RATES = "Date, USD, CZK, \n2 December 2024, 1.0507, 25.262, \n"
SONIA_TITLE = "Daily Sterling overnight index average (SONIA) rate"


def figures(file, **options):
    return {(f"{row['name']} {row['kind']}", row["date"]): row["points"][""] for row in rows("market", file, **options)}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def ecb_portal(title, value):
    return f'"DATE","TIME PERIOD","{title}"\n"2024-12-02","02 Dec 2024","{value}"\n'


@pytest.mark.parametrize(
    ("name", "series", "expected"),
    [
        ("nyfed-sofr.csv", "USD-SOFR", {"2026-12-21": "3.69", "2026-12-22": "3.71"}),
        ("fred-sofr.csv", "USD-SOFR", {"2026-11-25": "3.72", "2026-11-27": "3.75"}),
        ("ecb-estr.csv", "EUR-ESTR", {"2026-12-21": "1.931", "2026-12-22": "1.929"}),
        ("boe-sonia.csv", "GBP-SONIA", {"2026-12-21": "3.7215", "2026-12-22": "3.7222"}),
    ],
)
@pytest.mark.parametrize("wrapping", ["csv", "xlsx", "zip"])
def test_each_publishers_fixings_read_with_no_warning(name, series, expected, wrapping):
    data = (FOLDER / name).read_bytes()
    if wrapping == "xlsx":
        data = workbook(Results=list(csv.reader(io.StringIO(data.decode()))))
    elif wrapping == "zip":
        data = zipped({name: data})
    assert figures(data) == {(f"{series} fixing", day): value for day, value in expected.items()}
    assert read("market", data)["warnings"] == []


LAYOUTS = {
    "new york fed, one day": (NEW_YORK_FED + SOFR_ROW, SOFR),
    "new york fed, every rate": (NEW_YORK_FED + EFFR_ROW + SOFR_ROW + AVERAGES_ROW, SOFR),
    "new york fed, workbook": (
        workbook(Results=[["Effective Date", "Rate Type", "Rate (%)"], ["12/02/2024", "SOFR", 4.64]]),
        SOFR,
    ),
    "fred, older": ("DATE,SOFR\n2024-11-28,.\n2024-12-02,4.64\n", SOFR),
    "fred, zero on a holiday": ("DATE,SOFR\n2024-11-28,0.00\n2024-12-02,4.64\n", SOFR),
    "fred, beside another series": ("observation_date,DGS10,SOFR\n2024-12-02,4.19,4.64\n", SOFR),
    "fred, estr": ("observation_date,ECBESTRVOLWGTTRMDMNRT\n2024-12-02,3.163\n", ESTR),
    "fred, workbook": (
        workbook(
            README=[["FRED Graph Observations"], ["SOFR", "Secured Overnight Financing Rate, Percent, Daily"]],
            Daily=[["observation_date", "SOFR"], [date(2024, 11, 28), "#N/A"], [date(2024, 12, 2), 4.64]],
        ),
        SOFR,
    ),
    "fred, zip": (zipped({"README.txt": "FRED Graph", "daily.csv": "observation_date,SOFR\n2024-12-02,4.64"}), SOFR),
    "ecb portal": (ecb_portal("Euro short-term rate (EST.B.EU000A2X2A25.WT)", "3.163"), ESTR),
    "ecb portal, exchange rate": (
        ecb_portal("US dollar/Euro (EXR.D.USD.EUR.SP00.A)", "1.0507"),
        {("EUR/USD fx", "2024-12-02"): "1.0507"},
    ),
    "ecb api": (
        "KEY,FREQ,BENCHMARK_ITEM,DATA_TYPE_EST,TIME_PERIOD,OBS_VALUE\n"
        "EST.B.EU000A2X2A25.TT,B,EU000A2X2A25,TT,2024-12-02,58112\n"
        "EST.B.EU000A2X2A25.WT,B,EU000A2X2A25,WT,2024-12-02,3.163\n",
        ESTR,
    ),
    "ecb api, below zero": (
        "KEY,TIME_PERIOD,OBS_VALUE\nEST.B.EU000A2X2A25.WT,2019-10-01,-0.549\n",
        {("EUR-ESTR fixing", "2019-10-01"): "-0.549"},
    ),
    "ecb daily rates": (DAILY_EURO_RATES, EURO_RATES),
    "ecb daily rates, zip": (zipped({"eurofxref.csv": DAILY_EURO_RATES, "__MACOSX/._eurofxref.csv": "\0"}), EURO_RATES),
    "bank of england, with titles": (
        f"SERIES,DESCRIPTION\nIUDSOIA,{SONIA_TITLE}\n\nDATE,IUDSOIA\n29 Nov 2024,..\n02 Dec 2024,4.7\n",
        SONIA,
    ),
    "bank of england, in columns": ("DATE,SERIES,VALUE\n02 Dec 2024,IUDBEDR,4.75\n02 Dec 2024,IUDSOIA,4.7\n", SONIA),
    "bank of england, from its page": (f'"Date","{SONIA_TITLE}    [a] [b]    IUDSOIA"\n"02 Dec 24","4.7"\n', SONIA),
    "above footnotes": ("Date,IUDSOIA\n02 Dec 24,4.7\nNotes:\n[a] SONIA was reformed in 2018.\n", SONIA),
    "below a title with a date": ("Date:,2024-12-03\n\nDATE,IUDSOIA\n02 Dec 2024,4.7\n", SONIA),
    "several in one zip": (
        zipped({"sofr.csv": NEW_YORK_FED + SOFR_ROW, "fx/daily.csv": DAILY_EURO_RATES}),
        SOFR | EURO_RATES,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_its_own_series_alone(layout):
    file, expected = LAYOUTS[layout]
    assert figures(file) == expected


def test_rates_that_were_passed_over_are_named_in_one_warning():
    (warning,) = read("market", NEW_YORK_FED + EFFR_ROW + SOFR_ROW + AVERAGES_ROW)["warnings"]
    assert warning["message"] == "The rows of 'EFFR' and 'SOFRAI' were not read."


def test_the_treasurys_file_of_one_day_puts_the_month_first():
    (row,) = rows("market", 'Date,"1 Mo","1.5 Month","10 Yr"\n12/02/2024,4.75,4.7,4.19\n')
    assert row["date"] == "2024-12-02"
    assert row["points"] == {"1M": "4.75", "6W": "4.7", "10Y": "4.19"}


def test_an_american_file_saved_in_another_locale_is_asked_about():
    (question,) = read("market", "Effective Date;Rate Type;Rate (%)\n02/12/2024;SOFR;4,64\n")["questions"]
    assert question["option"] == "date_order"


LOOK_ALIKES = {
    "real yields": ((FOLDER / "treasury-real-yields.csv").read_bytes(), "inflation-linked"),
    "real yields, retyped": ("Date,5 Yr,10 Yr,30 Yr\n12/23/2024,1.9,2.2,2.4\n", "inflation-linked"),
    "bill rates": ('Date,"4 WEEKS BANK DISCOUNT","4 WEEKS COUPON EQUIVALENT"\n12/23/2024,4.2,4.3\n', "4 WEEKS"),
    "long-term rates": ('Date,"LT COMPOSITE (>10 Yrs)","TREASURY 20-Yr CMT"\n12/23/2024,4.8,4.8\n', "LT COMPOSITE"),
    "another country's curve": ("Date,1 Yr,4 Yr,15 Yr\n2024-12-23,0.4,0.7,1.5\n", "has no '4 Yr' or '15 Yr'"),
    "effr": (NEW_YORK_FED + EFFR_ROW, "holds 'EFFR'"),
    "sofr averages": (NEW_YORK_FED + AVERAGES_ROW, "holds 'SOFRAI'"),
    "sofr index alone": ("Effective Date,Rate Type,SOFR Index\n12/02/2024,SOFRAI,1.17\n", "holds 'SOFR Index'"),
    "fred average": ("observation_date,SOFR30DAYAVG\n2024-12-02,4.64\n", "holds 'SOFR30DAYAVG'"),
    "fred percentile": ("DATE,SOFR99\n2024-12-02,4.78\n", "holds 'SOFR99'"),
    "fred change": ("observation_date,SOFR_CHG\n2024-12-02,0.05\n", "holds 'SOFR_CHG'"),
    "fred monthly": ("observation_date,SOFR\n2024-10-01,4.85\n2024-11-01,4.64\n", "Download the daily series"),
    "fred weekly": ("DATE,SOFR\n2024-11-08,4.7\n2024-11-15,4.6\n2024-11-22,4.5\n", "Download the daily series"),
    "estr volume": (ecb_portal("Euro short-term rate - Total volume (EST.B.EU000A2X2A25.TT)", "58112"), "A25.TT"),
    "estr compounded": (ecb_portal("Compounded euro short-term rate, 1 week (EST.B.EU000A2QQF16.CR)", "3.1"), "F16.CR"),
    "estr percentile": ("KEY,TIME_PERIOD,OBS_VALUE\nEST.B.EU000A2X2A25.R25,2024-12-02,3.15\n", "A25.R25"),
    "monthly exchange rate": (ecb_portal("US dollar/Euro (EXR.M.USD.EUR.SP00.A)", "1.06"), "EXR.M.USD"),
    "bank rate": ("DATE,IUDBEDR\n02 Dec 2024,4.75\n", "holds 'IUDBEDR'"),
    "bank rate, in columns": ("DATE,SERIES,VALUE\n02 Dec 2024,IUDBEDR,4.75\n", "holds 'IUDBEDR'"),
    "sonia index": ('"Date","SONIA Compounded Index  [a]  IUDZOS2"\n"02 Dec 24","112.6"\n', "holds 'IUDZOS2'"),
    "rates against sterling": ("Date,USD,EUR,JPY\n2024-12-02,1.27,1.21,190\n", "none for EUR"),
    "rates against the dollar": ("Date,GBP,JPY\n2024-12-02,0.79,150\n", "a column for USD"),
    "inverted euro rates": ("Date,USD,JPY\n2024-12-02,0.95,0.0063\n", "does not buy 0.0063 JPY"),
    "a curve with no kind": ("date,series,tenor,value\n2024-12-02,SOFR,5Y,3.8\n", "lacks kind"),
}


@pytest.mark.parametrize("look_alike", LOOK_ALIKES)
def test_a_look_alike_is_refused_by_what_it_is(look_alike):
    file, cause = LOOK_ALIKES[look_alike]
    assert cause in refusal("market", file)["message"]


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (zipped({"a.csv": DAILY_EURO_RATES, "b.csv": "DATE,IUDBEDR\n02 Dec 2024,4.75"}), "In 'b.csv': The file holds"),
        (zipped({"README.txt": "Nothing here"}), "holds no CSV file"),
        (zipped({"a.csv": DAILY_EURO_RATES})[:-30], "damaged"),
        (zipped({"a.csv": "DATE,SOFR\n2024-12-02,4.64", "b.csv": "DATE,SOFR\n2024-12-02,4.65"}), "Keep one"),
        ("<!DOCTYPE html><html><body>Access denied</body></html>", "a web page"),
    ],
)
def test_a_bad_download_names_its_cause(file, cause):
    assert cause in refusal("market", file)["message"]


def test_a_workbook_with_two_publishers_sheets_is_asked_about():
    file = workbook(US=[["DATE", "SOFR"], ["2024-12-02", 4.64]], UK=[["DATE", "IUDSOIA"], ["02 Dec 2024", 4.7]])
    assert read("market", file)["questions"][0]["option"] == "sheet"
    assert figures(file, sheet="UK") == SONIA


def test_an_isda_curve_on_the_nym_calendar_prices_as_one_on_none():
    printed = io.StringIO()
    call_command("price_cds", FOLDER / "isda-quotes.csv", curve=FOLDER / "isda-curve-nym.xml", stdout=printed)
    (row,) = csv.DictReader(io.StringIO(printed.getvalue()))
    assert row["clean_price"] == "97.3488313775"


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_the_sample_works_on_an_empty_house_and_gives_it_no_close(live_house, file_format):
    User.objects.create(username="risk", role="risk")
    done = Api("risk").upload("market", content(Api("risk").get("samples/market/", format=file_format)))
    assert done["status"] == "done"
    assert done["errors"] == []
    assert done["warnings"] == []
    assert Observation.objects.latest("date").date.year < 1990
