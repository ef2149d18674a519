import io
import zipfile

import openpyxl
import pytest
import xlsxwriter

from portal.reading import limits
from tests.files import read, refusal, rows, zipped
from tests.portal.reading.workbooks import TYPED, xls, xlsx

MEANT = {"row": 4, "trade_id": "000123", "notional": "10000000.00", "rate_pct": "3.25", "desk": "7"}
MEANT |= {"effective_date": "2027-03-17", "maturity_date": "2032-03-17"}


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_cell_means_what_it_shows(write):
    (row,) = rows("trades", write(TYPED))
    assert {name: row[name] for name in MEANT} == MEANT


@pytest.mark.parametrize(
    ("cell", "percent"), [((3.25, '0.00"%"'), "3.25"), ((0.07, "0%"), "7"), ((0.1 + 0.2, "General"), "0.3")]
)
def test_a_percent_sign_that_is_only_a_label_scales_nothing_and_binary_noise_is_dropped(cell, percent):
    assert rows("trades", xlsx(TYPED | {"rate_pct": cell}))[0]["rate_pct"] == percent


def test_a_formula_gives_its_stored_value_and_one_without_is_refused():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["type", "account", "asset", "amount"])
        sheet.write_row(1, 0, ["deposit", "A", "EUR"])
        sheet.write_formula(1, 3, "=6*7", None, 42)
    assert rows("collateral", file.getvalue())[0]["amount"] == "42.00"
    error = refusal("trades", xlsx(TYPED | {"spread_bp": "=2+3"}))
    assert error["row"] == 4
    assert error["column"] == "spread_bp"
    assert "no stored value" in error["message"]


@pytest.mark.parametrize(
    ("change", "cause"), [({"spread_bp": "#N/A"}, "#N/A"), ({"trade_id": 1234567890123456789}, "lost")]
)
def test_an_error_cell_and_an_id_too_long_for_a_number_are_refused(change, cause):
    assert cause in refusal("trades", xlsx(TYPED | change))["message"]


def test_two_sheets_of_data_are_asked_about():
    file = xlsx(TYPED, ("Monday", "Tuesday"))
    assert list(read("trades", file)["questions"][0]["choices"]) == ["Monday", "Tuesday"]
    assert len(rows("trades", file, sheet="tuesday")) == 1


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_workbook_cut_short_is_called_damaged(write):
    assert "damaged" in refusal("trades", write(TYPED)[:1500])["message"]


def test_entities_and_an_oversized_workbook_are_refused_unopened(monkeypatch):
    archive = zipfile.ZipFile(io.BytesIO(xlsx(TYPED)))
    parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/workbook.xml"] = b'<!DOCTYPE x [<!ENTITY a "b">]>' + parts["xl/workbook.xml"]
    assert "entities" in refusal("trades", zipped(parts))["message"]
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 1000)
    assert "unzips to" in refusal("trades", xlsx(TYPED))["message"]


def written(fill):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["type", "account", "asset", "amount", "reference"])
        for row in (1, 2):
            sheet.write_row(row, 0, ["deposit", "A", "EUR", 5])
        fill(book, sheet)
    return file.getvalue()


def test_the_zero_that_a_program_stores_for_a_formula_is_no_value():
    assert "no stored value" in refusal("collateral", written(lambda book, sheet: sheet.write("E2", "=1+1")))["message"]


def test_a_merged_cell_stands_for_each_of_its_rows():
    file = written(lambda book, sheet: sheet.merge_range("E2:E3", "Both"))
    assert [row["reference"] for row in rows("collateral", file)] == ["Both", "Both"]


@pytest.mark.parametrize(("value", "shown"), [(1.125, '0.000"m"'), (1_125_000, '0.000,,"m"')])
def test_a_cell_that_shows_millions_means_millions(value, shown):
    assert rows("trades", xlsx(TYPED | {"notional": (value, shown)}))[0]["notional"] == "1125000.00"


def test_a_hidden_copy_is_not_read_in_the_place_of_a_sheet_with_a_wrong_heading():
    book = openpyxl.load_workbook(io.BytesIO(xlsx(TYPED, ("Old", "New"))))
    file = io.BytesIO()
    book["Old"].sheet_state = "hidden"
    book["New"]["B3"] = "Thing"
    book.save(file)
    assert "lacks product" in refusal("trades", file.getvalue())["message"]
