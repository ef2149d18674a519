from decimal import Decimal

import pytest

from portal.reading import limits
from tests.files import read, refusal, rows
from tests.house import NDF, SWAP

HEADER = "type,account,asset,amount,value_date,reference"
ROW = "deposit,ALP-CDS-H,EUR,1500000.25,2027-03-17,Société Générale"
MEANT = {"type": "deposit", "account": "ALP-CDS-H", "asset": "EUR", "amount": "1500000.25"}
MEANT |= {"to_account": "", "value_date": "2027-03-17", "reference": "Société Générale"}
MEANT |= {"new_asset": "", "new_amount": None}
CLEAN = f"{HEADER}\n{ROW}\n"
TRADE = SWAP | {"trade_id": "A"}


def deposits(column, *cells):
    return [{"type": "deposit", "account": "A", "asset": "EUR", "amount": "1"} | {column: cell} for cell in cells]


def column_of(name, *cells, **options):
    return [row[name] for row in rows("collateral", deposits(name, *cells), **options)]


def with_heading(heading, *cells):
    return [{name: value for name, value in TRADE.items() if name != "rate_pct"} | {heading: cell} for cell in cells]


@pytest.mark.parametrize(
    ("file", "row"),
    [
        *((CLEAN.encode(name), 2) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        (CLEAN.replace("\n", "\r"), 2),
        (CLEAN.replace("\n", "\r\n"), 2),
        *((CLEAN.replace(",", separator), 2) for separator in (";", "\t", "|", " , ")),
        ("sep=;\n" + CLEAN.replace(",", ";"), 3),
        (f'Movements, "December"\n\n,,,\n{HEADER}\n\n{ROW}\n,,\n', 6),
        (f"{HEADER},\n{ROW},\n", 2),
        (f'"Daily" movements\n{CLEAN}', 3),
        (f"{HEADER}\n{HEADER}\n{ROW}", 3),
        (
            "Ref, Value Date ,AMOUNT,Ccy,Account Code,Type\nSociété "
            "Générale,17-Mar-27,1500000.25,eur,alp-cds-h,Deposit",
            2,
        ),
    ],
)
def test_an_ordinary_file_reads_as_the_clean_one_with_the_editors_row_number(file, row):
    assert rows("collateral", file) == [MEANT | {"row": row}]


@pytest.mark.parametrize(("text", "page"), [("Газпром", "cp1251"), ("Łódź", "cp1250"), ("Πειραιώς", "cp1253")])
def test_a_code_page_that_is_not_western_is_asked_about(text, page):
    file = CLEAN.replace("Société Générale", text).encode(page)
    (question,) = read("collateral", file)["questions"]
    assert text in question["choices"][page]
    assert rows("collateral", file, encoding=page)[0]["reference"] == text


@pytest.mark.parametrize(
    "totals",
    ["Total,,,1500000.25,,", ",Grand total,EUR,1500000.25,,", ",,,1500000.25,,", "TOTAL (1 row):,,,1500000.25"],
)
def test_a_totals_row_is_left_out_with_a_warning(totals):
    reading = read("collateral", CLEAN + totals)
    assert len(reading["rows"]) == 1
    assert reading["errors"] == []
    assert reading["warnings"][0]["row"] == 3


def test_a_name_with_total_in_it_is_data_and_a_filled_in_total_is_not_booked():
    assert rows("trades", [TRADE | {"trade_id": "Total SA 1", "desk": "Total"}])[0]["trade_id"] == "Total SA 1"
    assert "labelled as a total" in refusal("trades", [TRADE, TRADE | {"trade_id": "Total"}])["message"]


def test_an_unknown_column_is_a_warning_that_suggests_the_nearest():
    (warning,) = read("trades", [TRADE | {"sprad_bp": "5"}])["warnings"]
    assert warning["row"] == 1
    assert warning["column"] == "sprad_bp"
    assert "spread_bp" in warning["message"]


@pytest.mark.parametrize(
    ("file", "row", "cause"),
    [
        ("", None, "empty"),
        (HEADER, None, "no rows"),
        ("a,b\n1,2", None, "No header"),
        (CLEAN.replace("amount", "amuont"), 1, "Is 'amuont' meant to be amount?"),
        (CLEAN.replace("reference", "Amt"), 1, "Keep one"),
        (CLEAN.replace("1500000.25", "1,500,000.25"), 2, "more cells than the header"),
        (f"{HEADER[:25]},reference\ndeposit,A,EUR,500,000", 2, "needs quotation marks"),
        (CLEAN.replace("amount", "Amount ($)"), 2, "another currency"),
        (CLEAN + ",,,(millions)", 3, "is not a number"),
        (CLEAN.replace("Société", '"Société') + ROW, 2, "quotation mark"),
        (CLEAN + "\0", 3, "zero bytes"),
        (CLEAN.encode("utf-16")[:-1], 2, "damaged"),
        (CLEAN.replace("EUR", "XS0000000001"), 2, "check digit"),
        ("<html><table><tr><td>type</td></tr></table></html>", None, "web page"),
    ],
)
def test_a_broken_file_is_told_its_cause(file, row, cause):
    error = refusal("collateral", file)
    assert error["row"] == row, error
    assert cause in error["message"], error


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        (["1,250,000.50", "1,250"], ["1250000.50", "1250.00"]),
        (["1.250.000,50", "1.250"], ["1250000.50", "1250.00"]),
        (["2,5", "1,250"], ["2.50", "1.25"]),
        (
            ["1'250'000.5", "1’250", "1 250", "1\xa0250", "1\u202f250\u2009000"],
            ["1250000.50", *["1250.00"] * 3, "1250000.00"],
        ),
        (["10m", "1.5bn", "250K", "2 MM"], ["10000000.00", "1500000000.00", "250000.00", "2000000.00"]),
        (
            ["1e7", "1.5E+07", "1.250e3", "+7", "12,50,000"],
            ["10000000.00", "15000000.00", "1250.00", "7.00", "1250000.00"],
        ),
        (["２５００．２５"], ["2500.25"]),
        (["€1,000.00", "EUR 5m", "0.250"], ["1000.00", "5000000.00", "0.25"]),
    ],
)
def test_a_columns_convention_comes_from_the_whole_column(cells, meant):
    assert column_of("amount", *cells) == meant


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,250", "1250.00", "1.25"), ("1.250", "1.25", "1250.00")])
def test_an_undecided_number_is_asked_about(cell, point, comma):
    error = refusal("collateral", deposits("amount", "500", cell))
    assert error["row"] == 3
    assert error["column"] == "amount"
    assert "--decimal-mark" in error["message"]
    assert [column_of("amount", cell, decimal_mark=mark)[0] for mark in ("point", "comma")] == [point, comma]


def test_another_columns_convention_does_not_decide_an_amount():
    assert "ambiguous" in refusal("trades", [TRADE | {"notional": "1,250"}])["message"]


@pytest.mark.parametrize(
    "cells",
    [
        ["1,25,0"],
        ["1.2.3"],
        ["12 34"],
        ["5%"],
        ["$5"],
        ["-5"],
        ["(5)"],
        ["0"],
        ["10 MLN"],
        ["1.23457E+11"],
        ["250.000", "1.5m"],
        ["1e99"],
        ["2.5", "2,5"],
    ],
)
def test_what_is_no_amount_is_refused(cells):
    assert refusal("collateral", deposits("amount", *cells))["column"] == "amount"


@pytest.mark.parametrize(
    ("heading", "cell", "percent"),
    [
        ("rate_pct", "3.125", "3.125"),
        ("rate_pct", "3,125", "3.125"),
        ("rate_pct", "0.0325", "0.0325"),
        ("rate_pct", "−0.25", "-0.25"),
        ("Fixed Rate", "3.25", "3.25"),
        ("Fixed Rate", "0.05%", "0.05"),
        ("Fixed Rate (%)", "0.05", "0.05"),
        ("Coupon (bp)", "100", "1"),
    ],
)
def test_a_rate_is_read_in_the_unit_that_is_stated_or_evident(heading, cell, percent):
    assert rows("trades", with_heading(heading, cell))[0]["rate_pct"] == percent


@pytest.mark.parametrize(
    ("cell", "unit", "percent"), [("0.0325", "fraction", "3.25"), ("0.0325", "percent", "0.0325"), ("100", "bp", "1")]
)
def test_a_rate_with_no_unit_that_does_not_look_like_percent_is_asked_about(cell, unit, percent):
    file = with_heading("Fixed Rate", cell)
    assert "--rate-unit" in refusal("trades", file)["message"]
    assert rows("trades", file, rate_unit=unit)[0]["rate_pct"] == percent


def test_a_forward_rate_with_three_decimals_follows_its_file():
    forward = NDF | {"trade_id": "A"}
    assert Decimal(rows("trades", [forward | {"forward_rate": "88.125"}])[0]["forward_rate"]) == Decimal("88.125")
    assert "ambiguous" in refusal("trades", [forward | {"forward_rate": "16,250"}])["message"]


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-17", "20270317", "2027/3/17", "17-Mar-27", "17MAR2027", "17 March 2027", "Mar 17, 2027"),
        *(
            "17/03/2027",
            "3/17/27",
            "17.03.2027",
            "17. März 2027",
            "2027-03-17 00:00:00",
            "2027-03-17T00:00:00Z",
            "46463",
        ),
    ],
)
def test_dates_as_they_are_written(cell):
    assert column_of("value_date", cell) == ["2027-03-17"]


def test_one_telling_date_anywhere_in_the_file_decides_the_order():
    file = [TRADE | {"effective_date": "03/04/2027", "maturity_date": "03/04/2032"}]
    assert "--date-order" in refusal("trades", file)["message"]
    for telling, meant in (("18/12/2026", "2027-04-03"), ("12/18/2026", "2027-03-04")):
        assert rows("trades", [*file, TRADE | {"trade_id": "B", "trade_date": telling}])[0]["effective_date"] == meant
    assert column_of("value_date", "03/03/2027") == ["2027-03-03"]


@pytest.mark.parametrize(
    "cells", [["17/03/2027", "03/17/2027"], ["2027-02-30"], ["March"], ["2027-03-16T23:00:00Z"], ["9999-12-31"]]
)
def test_what_is_no_date_is_refused(cells):
    assert refusal("collateral", deposits("value_date", *cells))["column"] == "value_date"


def test_an_id_that_a_spreadsheet_has_rounded_is_refused_and_a_guarded_one_is_kept():
    assert "lost some of its digits" in refusal("trades", [TRADE | {"trade_id": "1.23457E+15"}])["message"]
    assert rows("trades", [TRADE | {"trade_id": '="00123"'}])[0]["trade_id"] == "00123"


@pytest.mark.parametrize(("limit", "value"), [("FILE_BYTES", 50), ("ROWS", 2), ("COLUMNS", 5)])
def test_a_file_past_a_limit_is_refused(monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert "limit" in refusal("collateral", CLEAN + ROW)["message"]


def test_an_answer_that_the_column_contradicts_is_refused():
    assert (
        "does not fit its column"
        in refusal("collateral", deposits("amount", "2.5", "250.000"), decimal_mark="comma")["message"]
    )


def test_a_small_figure_among_percentages_is_pointed_out_or_asked_about():
    warnings = read("trades", with_heading("Fixed Rate", "3.5", "0.0325"))["warnings"]
    assert "'0.0325' was read in percent" in warnings[0]["message"]
    assert "--rate-unit" in refusal("trades", with_heading("rate_pct", "3.25%", "0.035"))["message"]


def test_placeholders_leave_a_convention_to_its_default():
    assert rows("trades", [TRADE | {"stub": "-", "calendars": "n/a", "spread_bp": "N/A"}]) == rows("trades", [TRADE])
