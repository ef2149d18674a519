"""A trade in a workbook, written without the product's help."""

import io
from datetime import datetime

import openpyxl
import xlwt

from tests.house import SWAP

TYPED = SWAP | {
    "trade_id": (123, "000000"),
    "notional": (10_000_000.0, "#,##0.00"),
    "rate_pct": (0.0325, "0.00%"),
    "effective_date": (datetime.fromisoformat("2027-03-17"), "m/d/yy"),
    "maturity_date": 48290,
    "desk": 7.0,
}


def cells(trade):
    for column, (name, value) in enumerate(trade.items(), start=1):
        yield 2, column, name, "General"
        yield 3, column, *(value if isinstance(value, tuple) else (value, "General"))


def xlsx(trade, sheets=("Trades",)):
    book = openpyxl.Workbook()
    file = io.BytesIO()
    book.active["A1"] = "Notes come first"
    for name in sheets:
        sheet = book.create_sheet(name)
        for row, column, value, shown in cells(trade):
            sheet.cell(row + 1, column + 1, value).number_format = shown
    book.save(file)
    return file.getvalue()


def xls(trade):
    book = xlwt.Workbook()
    file = io.BytesIO()
    book.add_sheet("Notes").write(0, 0, "Notes come first")
    sheet = book.add_sheet("Trades")
    for row, column, value, shown in cells(trade):
        sheet.write(row, column, value, xlwt.easyxf(num_format_str=shown))
    book.save(file)
    return file.getvalue()
