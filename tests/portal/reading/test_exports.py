from pathlib import Path

import pytest

from portal.uploads import manual
from tests import messages
from tests.files import read
from tests.house import CDS, NDF, SWAP, Api, advance, browser, clear, content, instruct, live

SAME = ("trade_id", "account", "direction", "notional", "rate_pct", "forward_rate", "upfront", "desk", "compression_id")


def read_back(kind, response):
    reading = read(kind, content(response))
    assert reading["errors"] == []
    assert reading["warnings"] == []
    return reading["rows"]


@pytest.mark.thorough
@pytest.mark.reports
def test_every_export_and_report_of_trades_reads_back_as_the_same_trades(funded):
    odd = {"maturity_date": "2032-05-05", "stub": "long_final", "payment_lag": "0 vs 2", "spread_bp": "-1.125"}
    odd |= {"trade_id": "=1+1", "desk": "@home", "rate_pct": "-0.1234567890123456", "calendars": "GBLO+USNY"}
    clear(SWAP | odd, CDS | {"upfront": "-1250", "trade_id": "007"}, NDF | {"forward_rate": "88.125"})
    stub = "<firstRegularPeriodStartDate>2028-03-17</firstRegularPeriodStartDate>"
    fpml = messages.message(messages.swap(effective="2027-01-05", stub=stub), parties=("ALP", "BRV"))
    assert Api("source").upload("trades", fpml)["status"] == "done"
    advance("2026-12-21T12:00+01:00")

    def essence(rows):
        return sorted([row.get(name) or "" for name in SAME] for row in rows)

    api = Api("alp.input")
    client = browser("alp.input")
    responses = [
        client.get(f"/{page}/?export={file_format}")
        for page in ("contracts", "trades")
        for file_format in ("csv", "xlsx")
    ]
    responses += [
        api.get(f"reports/{each['id']}/download/") for each in api.list("reports/") if "Trades" in each["name"]
    ]
    assert len(responses) == 6
    for response in responses:
        assert essence(read_back("trades", response)) == essence(api.list("contracts/"))


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_instructions_and_compression_results_read_back(funded, file_format):
    instruct("deposit", "ALP-CDS-H", "1250.00")
    clear(CDS, CDS)
    names = [each["contract_id"] for each in live("ALP-CDS-H")]
    api = Api("alp.input")
    client = browser("alp.input")
    api.upload("compression", [{"group": "-G", "contract_id": name} for name in names])
    (instruction,) = read_back("collateral", client.get(f"/collateral/instructions/?export={file_format}"))
    assert instruction["amount"] == "1250.00"
    assert instruction["value_date"] == "2026-12-21"
    results = read_back(
        "compression", client.get(f"/compression/runs/{api.list('compression/runs/')[0]['id']}/?export={file_format}")
    )
    assert [(row["group"], row["contract_id"]) for row in results[:2]] == [("-G", name) for name in names]


def test_the_manual_lists_the_columns_and_limits_that_the_reader_has():
    page = (Path(__file__).parents[3] / "docs" / "files.md").read_text()
    assert manual.reference() in page, "Replace the end of docs/files.md with what `novate columns` prints."
