"""Whatever chooses contracts to compress for a member leaves out those that are pending, and nets the rest."""

import pytest

from clearing.trades.models import Contract
from clearing.trades.selectors import holds
from tests.house import SWAP, Api, advance, browser, clear, content, live, positions, rows_in, set_clock, work

pytestmark = pytest.mark.usefixtures("funded", "db")

ACCOUNT = "ALP-RATES-H"
RECEIVED = SWAP | {"direction": "receive", "notional": "4000000"}


@pytest.fixture
def names(funded):
    """Return the ids of four contracts that net together, oldest first."""
    clear(SWAP, RECEIVED, SWAP, SWAP)
    return sorted(each["contract_id"] for each in live(ACCOUNT))


@pytest.fixture
def hold(monkeypatch):
    """Return a function that has another workflow hold some contracts."""
    reasons = {}
    monkeypatch.setattr(holds, "_workflow_finders", [*holds._workflow_finders, lambda accounts: reasons])

    def hold(*contract_ids):
        reasons.update({Contract.number_in(each): "is listed in a transfer" for each in contract_ids})

    return hold


def compress_all_that_net():
    client = browser("alp.input")
    preview = client.post("/compression/from-blotter/", {"all": ""}).url
    work()
    client.post(f"{preview}confirm/")
    work()


def order_the_opportunity():
    Api("alp.input").post("compression/opportunities/", account=ACCOUNT)
    work()


def upload_the_sample():
    Api("alp.input").upload("compression", content(Api("alp.input").get("samples/compression/")))


def newest_results():
    api = Api("alp.input")
    run_id = max(each["id"] for each in api.list("compression/runs/"))
    return rows_in(api.get(f"compression/runs/{run_id}/results/"))


def scheduled_by_newest_run():
    return sorted(row["contract_id"] for row in newest_results() if row["action"] == "scheduled")


each_way_to_order = pytest.mark.parametrize("order", [compress_all_that_net, order_the_opportunity, upload_the_sample])


@pytest.mark.thorough
@each_way_to_order
def test_a_held_contract_does_not_stop_the_rest_of_its_group(names, hold, order):
    hold(names[0])
    order()
    assert scheduled_by_newest_run() == names[1:]


@pytest.mark.thorough
@each_way_to_order
def test_contracts_that_wait_in_an_order_do_not_stop_the_rest_of_their_group(names, order):
    Api("alp.input").upload("compression", [{"group": "G", "contract_id": each} for each in names[:2]])
    order()
    assert scheduled_by_newest_run() == names[2:]


@pytest.mark.thorough
def test_the_automatic_run_nets_all_but_a_held_contract(names, hold):
    hold(names[0])
    Api("alp.input").put(f"compression/elections/{ACCOUNT}/", frequency="daily")
    set_clock("2026-12-22T02:00+01:00")
    advance("2026-12-22T09:15+01:00")
    assert sorted(positions(ACCOUNT)) == [("pay", 10_000_000), ("pay", 16_000_000)]


def test_nothing_nets_when_all_but_one_are_held(names, hold):
    hold(*names[1:])
    page = browser("alp.input").post("/compression/from-blotter/", {"all": ""}, follow=True)
    assert b"Nothing here nets." in page.content


def test_a_held_contract_that_is_ticked_still_refuses_its_group_with_the_reason(names, hold):
    hold(names[0])
    client = browser("alp.input")
    preview = client.post("/compression/from-blotter/", {"ticked": names}).url
    work()
    assert f"{names[0]} is listed in a transfer." in client.get(preview).content.decode()
