"""The pages of opportunities, runs and hedges offer each step to those who may take it, and only to them."""

import pytest

from tests.house import CDS, Api, browser, clear, live

pytestmark = pytest.mark.usefixtures("funded", "db")


def offers(name, address, *labels):
    page = browser(name).get(address).content.decode()
    return [label for label in labels if f">{label}</button>" in page]


def test_an_opportunity_can_be_ordered_by_an_inputter_and_not_by_a_viewer():
    clear(CDS, CDS)
    assert offers("alp.input", "/compression/opportunities/", "Review", "Net and blend") == ["Review"]
    assert offers("alp.view", "/compression/opportunities/", "Review") == []


def test_a_run_offers_a_query_and_then_its_answer():
    clear(CDS, CDS)
    api = Api("alp.input")
    api.upload("compression", [{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")])
    (run,) = api.list("compression/runs/")
    page = f"/compression/runs/{run['id']}/"
    labels = ("Cancel order", "Open a query for operations", "Answer and close")
    assert offers("alp.input", page, *labels) == ["Open a query for operations"]
    assert offers("operations", page, *labels) == []
    api.post(f"compression/runs/{run['id']}/query/", text="The notional differs.")
    assert offers("alp.input", page, *labels) == []
    assert offers("operations", page, *labels) == ["Answer and close"]


def test_a_member_confirms_or_disputes_a_hedge_and_operations_withdraws_it():
    fields = {name: text for name, text in CDS.items() if name not in ("product", "counterparty_account")}
    page = f"/hedges/{Api('operations').post('hedges/', **fields).json()['id']}/"
    labels = ("Confirm it", "Dispute it", "Withdraw it")
    assert offers("alp.input", page, *labels) == ["Confirm it", "Dispute it"]
    assert offers("operations", page, *labels) == ["Withdraw it"]
    assert offers("alp.view", page, *labels) == []
