import csv
import io
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal import exports
from tests import messages
from tests.files import read, rows, zipped
from tests.house import CDS, NDF, SWAP, table
from tests.portal.reading.workbooks import TYPED, xls, xlsx

COLUMNS = ["type", "account", "asset", "amount", "value_date", "reference"]
instructions = st.lists(
    st.fixed_dictionaries(
        {
            "type": st.sampled_from(["deposit", "withdrawal"]),
            "account": st.just("ALP-CDS-H"),
            "asset": st.sampled_from(["EUR", "USD"]),
            "amount": st.integers(1, 10**16).map(lambda cents: Decimal(cents).scaleb(-2)),
            "value_date": st.dates(date(2000, 1, 1), date(2079, 12, 31)),
            "reference": st.text("ab01 ,;|\"'é", max_size=8).map(lambda text: f"R{text}x"),
        }
    ),
    min_size=1,
    max_size=5,
)
DATE_FORMS = ["%Y-%m-%d", "%Y%m%d", "%d-%b-%y", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%B %d, %Y"]
NUMBER_FORMS = [("", "."), (",", "."), (".", ","), ("", ","), ("'", "."), (" ", ","), ("\xa0", ",")]


def plainly(rows_):
    return [{name: str(row[name]) for name in COLUMNS} for row in rows_]


@pytest.mark.thorough
@settings(max_examples=400)
@given(
    meant=instructions,
    order=st.permutations(COLUMNS),
    heading=st.sampled_from([str, str.upper, lambda name: name.replace("_", " ").title()]),
    separator=st.sampled_from(",;\t|"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    dates=st.sampled_from(DATE_FORMS),
    marks=st.sampled_from(NUMBER_FORMS),
    above=st.sampled_from([[], [["Movements"], []]]),
    trailing=st.sampled_from([[], [""]]),
    keeps_zeros=st.booleans(),
)
def test_a_table_in_any_form_reads_as_meant_or_is_asked_about(
    meant, order, heading, separator, ending, encoding, dates, marks, above, trailing, keeps_zeros
):
    def written(row):
        amount = f"{row['amount']:,}" if keeps_zeros else f"{row['amount']:,}".removesuffix(".00")
        amount = amount.translate(str.maketrans({",": marks[0], ".": marks[1]}))
        return row | {"amount": amount, "value_date": row["value_date"].strftime(dates)}

    text = io.StringIO()
    body = [[written(row)[name] for name in order] + trailing for row in meant]
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows(
        [*above, [*map(heading, order), *trailing], *body]
    )
    file = text.getvalue().encode(encoding)

    truth = {
        "date_order": "mdy" if dates.startswith("%m") else "dmy",
        "decimal_mark": "point" if marks[1] == "." else "comma",
    }
    truth["encoding"] = "cp1252"
    answers = {}
    while questions := read("collateral", file, **answers)["questions"]:
        assert questions[0]["option"] not in answers
        answers[questions[0]["option"]] = truth[questions[0]["option"]]
    assert plainly(rows("collateral", file, **answers)) == plainly(meant)


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
@settings(max_examples=60)
@given(meant=instructions, text=st.from_regex(r"('*[=+@-]|<r>|_x0041_)?[a-c0-9=(\"',]{1,6}(</r>)?", fullmatch=True))
def test_an_export_reads_back_unchanged_and_holds_no_formula(file_format, meant, text):
    meant[0]["reference"] = text
    file = b"".join(exports.write(file_format, COLUMNS, meant))
    assert plainly(rows("collateral", file)) == plainly(meant)
    if file_format == "csv":
        assert list(csv.reader(io.StringIO(file.decode())))[1][-1][0] not in "=+-@"
    else:
        assert openpyxl.load_workbook(io.BytesIO(file)).active["F2"].data_type == "s"


FPML = messages.message(messages.swap(), messages.CDS, messages.NDF)
SOUND = {
    "csv": table(
        [
            each | {"trade_id": str(n)}
            for n, each in enumerate((SWAP | {"roll_day": "17", "stub": "long_final"}, CDS, NDF))
        ]
    ),
    "xlsx": xlsx(TYPED),
    "xls": xls(TYPED),
    "fpml": FPML,
    "zip": zipped({"one.xml": FPML}),
}
damage = st.tuples(
    st.floats(0, 1), st.integers(0, 40), st.binary(max_size=4) | st.sampled_from([b"0", b"-9", b'"', b",", b"<"])
)


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize("form", SOUND)
@given(st.lists(damage, min_size=1, max_size=3))
def test_damaged_bytes_give_rows_or_clean_errors_and_never_a_crash(form, damages):
    data = bytearray(SOUND[form])
    for where, length, replacement in damages:
        start = int(where * len(data))
        data[start : start + (length if length > 30 else len(replacement))] = replacement
    reading = read("trades", bytes(data))
    assert reading["rows"] or reading["errors"]
    assert all(error["message"].isprintable() and len(error["message"]) < 600 for error in reading["errors"])


@pytest.mark.thorough
@settings(max_examples=400)
@given(st.data())
def test_fpml_with_a_value_changed_or_an_element_gone_never_crashes(data):
    root = ElementTree.fromstring(FPML)
    parent = data.draw(st.sampled_from([element for element in root.iter() if len(element)]))
    child = data.draw(st.sampled_from(list(parent)))
    text = data.draw(
        st.sampled_from([None, "", "0", "-1", "1e30", "T", "NONE", "2150-12-31", "1950-01-01", "EOM", "twice"])
    )
    if text is None:
        parent.remove(child)
    elif text == "twice":
        parent.append(child)
    else:
        child.text = text
    reading = read("trades", ElementTree.tostring(root))
    assert reading["errors"] or len(reading["rows"]) >= 2
