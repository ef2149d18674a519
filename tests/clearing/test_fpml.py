from xml.etree import ElementTree

import pytest

from portal.reading import limits
from tests import messages
from tests.files import read, refusal, rows, zipped
from tests.house import CDS, NDF, SWAP
from tests.messages import message, swap

AS_CSV = SWAP | {"trade_id": "A", "product": "IRS", "currency": "EUR", "index": "EUR-EURIBOR"}
ONE = message(swap())
BARE = ONE.split(b"\n", 1)[1]


def pick(row, *names):
    return tuple(row[name] for name in names)


def test_a_message_of_several_products_reads_each_from_the_side_that_pays_fixed_or_buys():
    irs, cds, ndf = rows("trades", message(swap(), messages.CDS, messages.NDF))
    common = ("trade_id", "account", "direction", "currency", "notional")
    assert pick(irs, *common, "rate_pct") == ("F1", "NORTHBANK", "pay", "EUR", "25000000.00", "2.405")
    assert irs["fixed_payment_dates"] == ["2028-03-17", "2029-03-19", "2030-03-18", "2031-03-17", "2032-03-17"]
    assert pick(cds, *common, "rate_pct", "upfront") == (
        "F2",
        "SOUTHBANK",
        "buy",
        "EUR",
        "7000000.00",
        "1",
        "-41000.00",
    )
    assert pick(ndf, *common, "pair", "forward_rate") == (
        "F3",
        "SOUTHBANK",
        "buy",
        "USD",
        "5000000.00",
        "USD/INR",
        "88.25",
    )
    by_table = rows("trades", [AS_CSV, CDS | {"trade_id": "B"}, NDF | {"trade_id": "C"}])
    assert [row["compression_id"] for row in by_table] == [row["compression_id"] for row in (irs, cds, ndf)]


@pytest.mark.parametrize(
    ("in_fpml", "in_csv"),
    [
        ({"spread": "0.00125"}, {"spread_bp": "12.5"}),
        ({"lag": 2}, {"payment_lag": "2"}),
        ({"fixing": -1}, {"fixing_lag": "1"}),
        ({"centres": ("GBLO", "EUTA")}, {"calendars": "EUTA+GBLO"}),
        ({"roll": "IMM"}, {"roll_day": "IMM"}),
        (
            {"effective": "2027-01-05", "stub": "<stubPeriodType>ShortInitial</stubPeriodType>"},
            {"effective_date": "2027-01-05"},
        ),
        (
            {"maturity": "2032-05-05", "stub": "<lastRegularPeriodEndDate>2032-03-17</lastRegularPeriodEndDate>"},
            {"maturity_date": "2032-05-05", "stub": "short_final"},
        ),
        (
            {"effective": "2027-01-05", "stub": "<stubPeriodType>LongInitial</stubPeriodType>"},
            {"effective_date": "2027-01-05", "stub": "long_initial"},
        ),
    ],
)
def test_each_convention_is_honoured_and_gives_the_identifier_that_csv_does(in_fpml, in_csv):
    (theirs,) = rows("trades", message(swap(**in_fpml)))
    (ours,) = rows("trades", [AS_CSV | in_csv])
    assert theirs["compression_id"] == ours["compression_id"] != rows("trades", ONE)[0]["compression_id"]


@pytest.mark.parametrize(
    "file",
    [
        message(swap(), wrapper="dataDocument"),
        message(swap(), wrapper="clearingConfirmed"),
        b"<FIXML><TrdCaptRpt><Instrmt><SecXML>" + BARE + b"</SecXML></Instrmt></TrdCaptRpt></FIXML>",
        ONE.decode().encode("utf-16"),
        b"\xef\xbb\xbf\n" + ONE,
        zipped({"day/": b"", "day/one.xml": ONE, "__MACOSX/._one.xml": b"\0"}),
    ],
)
def test_any_wrapper_reads_the_same(file):
    assert rows("trades", file) == rows("trades", ONE)


def test_each_message_in_an_envelope_or_a_zip_keeps_its_own_parties():
    other = message(swap(), prefix="G", parties=("EAST", "WEST"))
    for file in (zipped({"a.xml": ONE, "b.xml": other}), b"<batch>" + BARE + other.split(b"\n", 1)[1] + b"</batch>"):
        assert [pick(row, "row", "trade_id", "account") for row in rows("trades", file)] == [
            (1, "F1", "NORTHBANK"),
            (2, "G1", "EAST"),
        ]


def after(tag, addition, product=None):
    return message((product or swap()).replace(tag, tag + addition, 1))


@pytest.mark.parametrize(
    ("file", "named"),
    [
        (after("<notionalStepSchedule>", "<step/>"), "amortising"),
        (after("<floatingRateCalculation>", "<capRateSchedule/>"), "cap"),
        (after("<floatingRateCalculation>", "<somethingNew/>"), "somethingNew"),
        (after("<swap>", "<cancelableProvision/>"), "option to cancel"),
        (
            after("<swapStream>", "<principalExchanges><finalExchange>true</finalExchange></principalExchanges>"),
            "principal",
        ),
        (after("<paymentDates>", "<firstPaymentDate>2028-03-17</firstPaymentDate>"), "firstPaymentDate"),
        (after("<generalTerms>", "<basketReferenceInformation/>", messages.CDS), "basket"),
        (message("<fra/>"), "FRA"),
        (
            message(
                messages.CDS.replace("initialPayment>", "x>")
                .replace("<x>", "<initialPoints>0.03</initialPoints><!--")
                .replace("</x>", "-->")
            ),
            "initialPoints",
        ),
        (
            after("<periodicPayment>", "<firstPeriodStartDate>2026-12-19</firstPeriodStartDate>", messages.CDS),
            "first coupon",
        ),
        (b'<FIXML><TrdCaptRpt TransTyp="1">' + BARE + b"</TrdCaptRpt></FIXML>", "cancels"),
        (message(swap(), wrapper="deClear"), "existing trade"),
        (
            message(swap().replace('<receiverPartyReference href="a"/>', '<receiverPartyReference href="c"/>')),
            "same parties",
        ),
        (message("<swaption/>"), "option"),
        (message(swap(index="USD-CMS-Reuters")), "CMS"),
        (message(swap(centres=("QQQQ",))), "QQQQ"),
        (message(swap(maturity="2032-05-05")), "no stub"),
        (message(swap().replace("25000000", "24000000", 1)), "different notionals"),
        (message(swap().replace("CalculationPeriodStartDate", "CalculationPeriodEndDate")), "arrears"),
        (message(messages.NDF.replace("441250000", "441350000")), "is not INR 441,350,000.00"),
        (message(), "holds no trade"),
        (message(swap(), wrapper="requestClearingRetracted"), "existing trade"),
        (ONE[:-30], "not well formed"),
        (b'<!DOCTYPE x [<!ENTITY a "b">]>' + BARE, "entities"),
        (b"<a>" * 200 + b"</a>" * 200, "nested deeper"),
        (zipped({"one.xml": ONE, "notes.txt": b"hello"}), "notes.txt"),
        (zipped({}), "no messages"),
    ],
)
def test_what_we_cannot_honour_is_refused_by_name(file, named):
    assert named in refusal("trades", file)["message"]


def test_a_zip_past_the_limits_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "ZIP_MEMBERS", 1)
    assert "limit" in refusal("trades", zipped({"a.xml": ONE, "b.xml": ONE}))["message"]


def test_a_notional_with_too_many_decimals_is_rounded_with_a_warning():
    reading = read("trades", message(swap(notional="1000.125")))
    assert reading["rows"][0]["notional"] == "1000.12"
    assert reading["warnings"][0]["column"] == "notional"


# Copied from the published files by reading them. A plain string is the reason for which one is refused.
SWAP_TERMS = (
    "trade_id",
    "account",
    "product",
    "index",
    "currency",
    "notional",
    "rate_pct",
    "effective_date",
    "maturity_date",
)
PUBLISHED = {
    "ClearLink-requestClearingSample": (
        "STEL123 OCGFCM1 IRS USD-LIBOR-BBA USD 1000000.00 3.02 2019-08-23 2029-08-23",
        {"index_tenor": "6M"},
    ),
    "ClearLink-requestClearingTESTTRADE001": (
        "TESTTRADE001 CS2SCM IRS AUD-BBSW AUD 40000000.00 2.008002 2017-03-01 2027-03-01",
        {"spread_bp": "0.125", "fixing_lag": "0"},
    ),
    "ClearLink-requestClearingTESTTRADE005": (
        "TESTTRADE005 CS2SCM IRS EUR-EURIBOR EUR 45866666.67 0.008002 2019-12-04 2029-12-04",
        {"calendars": "EUTA+GBLO"},
    ),
    "ClearLink-requestClearingTESTTRADE020": (
        "TESTTRADE020 CS2SCM OIS JPY-TONA JPY 2360000000 1.108002 2019-12-04 2029-12-04",
        {"payment_lag": "2", "initial_rate_pct": "50"},
    ),
    "ClearLink-requestClearingTESTTRADE022": (
        "TESTTRADE022 CS2SCM OIS GBP-SONIA GBP 1000000.00 1.258002 2019-12-04 2029-12-04",
        {"fixed_day_count": "ACT/365.FIXED"},
    ),
    "ClearLink-requestClearingTESTTRADE061": (
        "TESTTRADE061 CS2SCM IRS JPY-LIBOR-BBA JPY 118000000000 1.330071 2019-12-04 2029-12-04",
        {"floating_frequency": "1M", "fixing_calendars": "GBLO"},
    ),
    "EUR-OIS-uti": (
        "UITD7895394 54930084UKLVMY22DS16 OIS EUR-EONIA-OIS-COMPOUND EUR 34900000.00 0.04568 2018-03-12 2022-10-07",
        {"fixed_first_regular_date": "2018-10-07", "payment_lag": "1"},
    ),
    "EUR-Vanilla-uti": (
        "UITD7895394 54930084UKLVMY22DS16 IRS EUR-EURIBOR EUR 10000000.00 0.6982 2015-03-06 2025-03-06",
        {"fixed_day_count": "30/360"},
    ),
    "GBP-OIS-uti": (
        "UITD7895394 54930084UKLVMY22DS16 OIS GBP-SONIA GBP 750000000.00 0.2875 2018-04-13 2019-04-13",
        {"upfront": "708000.00", "upfront_date": "2017-05-09"},
    ),
    "IRS-ex02-Fixed-Float": (
        "9369929 010/010S3 IRS USD-LIBOR-BBA USD 100000000.00 2.781 2018-11-02 2023-11-02",
        {"calendars": "GBLO+USNY"},
    ),
    "IRS-ex05-Fixed-Float-with-Long-Stub": (
        "2894761 999/999-123 IRS USD-LIBOR-BBA USD 700000.00 3.2 2018-04-24 2023-04-26",
        {"initial_stub_rate": "3M+6M", "floating_first_regular_date": "2018-07-26"},
    ),
    "IRS-ex10-OIS": (
        "9369933 010/010S3 OIS USD-SOFR USD 100000000.00 2.345 2018-11-02 2020-11-02",
        {"payment_lag": "2"},
    ),
    "USD-Long-Final-Stub-uti": (
        "UITD7895394 48750084UKLVTR22DS78 IRS USD-LIBOR-BBA USD 900000000.00 1.5 2016-12-14 2019-12-16",
        {"fixed_last_regular_date": "2019-06-14", "floating_frequency": "3M"},
    ),
    "USD_OIS_SOFR_Submission": (
        "43401034-2 ONB2-TEST-I OIS USD-SOFR USD 100000000.00 2.345 2018-11-02 2020-11-02",
        {"payment_lag": "2"},
    ),
    "cd-ex08-2003-short-euro-corp-fixreg": (
        "xyz1234 254900BIAQJIUV6DLE92 CDS",
        {"reference": "Abbey National PLC", "notional": "5000000.00", "rate_pct": "0.9", "maturity_date": "2008-01-15"},
    ),
    "cd-ex18-standard-north-american-corp": (
        "xyz1234 Party1 CDS",
        {
            "reference": "TENET HEALTHCARE CORPORATION",
            "rate_pct": "1",
            "upfront": "1000.00",
            "upfront_date": "2009-03-30",
        },
    ),
    "cdindex-ex01-cdx": (
        "CDX1234 254900O1WT2BXINL9612 CDS",
        {"reference": "Dow Jones CDX NA IG.2", "notional": "25000000.00", "rate_pct": "0.6", "upfront": "-16000.00"},
    ),
    "fx-ex07-non-deliverable-forward": (
        "PARTYA345 549300VBWWV6BYQOWM67 NDF",
        {
            "notional": "10000000.00",
            "pair": "USD/INR",
            "forward_rate": "43.4",
            "fixing_date": "2002-04-09",
            "maturity_date": "2002-04-11",
        },
    ),
    "ClearLink-clearingConfirmedSample": "holds no trade",
    "ird-ex02-stub-amort-swap": "amortising",
    "ird-ex08-fra-wrapper-clearing-status": "FRA",
    "pkg-ex60-request-clearing": "CMS",
}


def test_every_published_message_is_expected_here(public):
    assert {path.stem for path in (public / "fpml").glob("*.xml")} <= set(PUBLISHED)


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_published_message_reads_or_is_refused_for_a_true_reason(public, name):
    data = (public / "fpml" / f"{name}.xml").read_bytes()
    expected = PUBLISHED[name]
    if isinstance(expected, str):
        assert expected in refusal("trades", data)["message"]
    else:
        terms = dict(zip(SWAP_TERMS, expected[0].split(), strict=False)) | expected[1]
        (row,) = rows("trades", data)
        assert {column: row.get(column) for column in terms} == terms


@pytest.mark.parametrize("name", [name for name in PUBLISHED if name.startswith("IRS-")])
def test_our_payment_dates_are_cmes(public, name):
    path = public / "fpml" / f"{name}.xml"
    (row,) = rows("trades", path.read_bytes())
    streams = ElementTree.parse(path).findall(".//{*}swapStream")
    assert len(streams) == 2
    for stream in streams:
        side = "floating" if stream.find(".//{*}floatingRateCalculation") is not None else "fixed"
        theirs = [element.text for element in stream.iterfind(".//{*}adjustedPaymentDate")]
        if name.startswith("IRS-ex02"):
            # It predates the move of the UK's early May holiday in 2020, from the 4th to the 8th.
            theirs[theirs.index("2020-05-05")] = "2020-05-04"
        assert row[f"{side}_payment_dates"] == theirs


def test_a_last_roll_date_that_is_given_adjusted_is_no_stub():
    # 17 March 2029 is a Saturday.
    (row,) = rows("trades", message(swap(maturity="2029-03-19")))
    assert row["fixed_payment_dates"] == ["2028-03-17", "2029-03-19"]


def test_an_accent_is_the_same_however_it_is_composed():
    composed, decomposed = (
        rows("trades", message(messages.CDS.replace("Energie", name))) for name in ("\xc9nergie", "E\u0301nergie")
    )
    assert composed == decomposed
