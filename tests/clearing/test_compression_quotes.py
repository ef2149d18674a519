"""What a member is told ahead of a run: by the opportunities page, and by `novate compress` on an export."""

from datetime import date

import pytest

from clearing.fees import selectors as fees_selectors
from portal.models import Account
from tests.clearing.helpers.blending import ACCOUNT, TRADES, wednesday_night
from tests.clearing.helpers.blending_offline import compress
from tests.house import SWAP, Api, browser, clear, content, live, work

pytestmark = [pytest.mark.usefixtures("funded", "db"), pytest.mark.steps("compression")]


def offer():
    return next(each for each in Api("alp.view").list("compression/opportunities/") if each["account"] == ACCOUNT)


def order(*, blend):
    assert Api("alp.input").post("compression/opportunities/", account=ACCOUNT, blend=blend).status_code == 201
    work()


@pytest.fixture
def offline(tmp_path, capsys):
    def run(address, name="alp.input"):
        (path := tmp_path / "own.csv").write_bytes(content(browser(name).get(address)))
        return compress(capsys, path)

    return run


def allocate(contracts, **shares):
    rows = [
        {"contract_id": each["contract_id"], "account": f"CHR-RATES-{code}", "percent": percent}
        for each in contracts
        for code, percent in shares.items()
    ]
    assert Api("chr.input").upload("allocation", rows)["errors"] == []


def test_the_opportunities_are_what_an_order_then_does(funded):
    clear(*TRADES, TRADES[6], TRADES[6] | {"direction": "receive", "notional": 10**6})
    api = Api("alp.input")
    (found,) = [each for each in api.list("compression/opportunities/") if each["live"]]
    assert found["netting"] == {
        "contracts": 2,
        "gross": {"USD": "2000000.00"},
        "fee": "0.00",
        "fee_after_netting": "0.00",
        "contracts_after_netting": 2,
    }
    assert found["blending"] == {
        "contracts": 5,
        "gross": {"USD": "32000000.00"},
        "fee": "750.00",
        "fee_after_netting": "750.00",
        "contracts_after_netting": 5,
    }
    assert [
        Api(name).post("compression/opportunities/", account=ACCOUNT, blend=True).status_code
        for name in ("brv.input", "alp.view", "alp.input")
    ] == [404, 403, 201]
    work()
    assert api.post("compression/opportunities/", account=ACCOUNT, blend=True).json()["code"] == "nothing_to_compress"
    wednesday_night()
    assert len(live(ACCOUNT)) == 5
    assert [each["total"] for each in api.list("fees/")] == ["750.00"]


def test_netting_first_can_take_away_the_blend():
    # Without the pair at 5, what is left blends to (60 - 10) / 15 = 3.33, which is above its highest rate.
    book = (("pay", "10m", 5), ("receive", "10m", 5), ("pay", "20m", 3), ("receive", "5m", 2))
    clear(*(SWAP | {"direction": way, "notional": size, "rate_pct": rate} for way, size, rate in book))
    names = ("contracts", "fee", "contracts_after_netting", "fee_after_netting")
    assert [offer()["blending"][name] for name in names] == [3, "500.00", 2, "0.00"]
    order(blend=False)
    wednesday_night("2026-12-21")
    assert len(live(ACCOUNT)) == 2
    assert offer()["blending"] is None


def test_a_blend_is_offered_as_of_its_wednesday_and_netting_as_of_today():
    maturing = SWAP | {"effective_date": "2025-12-23", "maturity_date": "2026-12-23"}
    clear(maturing | {"rate_pct": 3}, maturing | {"rate_pct": 4})
    assert offer()["blending"] is None
    owing = SWAP | {"upfront": "1000", "upfront_date": "2026-12-22"}
    clear(owing | {"rate_pct": 3}, owing | {"rate_pct": 4}, *[owing | {"maturity_date": "2035-12-23"}] * 2)
    assert offer()["blending"]["contracts"] == 1
    assert offer()["netting"]["contracts"] == 0
    order(blend=True)
    assert Api("alp.view").list("uploads/")[0]["status"] == "done"


def test_shares_of_bunched_orders_count_towards_a_clients_tier():
    clear(*[SWAP | {"account": "CHR-RATES-S1", "notional": "1000"}] * 4)
    allocate(live("CHR-RATES-S1")[:3], C1=60, C2=40)
    allocate(live("CHR-RATES-S1"), C1=100)
    counts = [
        fees_selectors.monthly_activity(Account.objects.get(code=f"CHR-RATES-{each}"), date(2027, 1, 6))
        for each in ("C1", "C2")
    ]
    assert counts == [[0, 0, 4], [0, 0, 3]]


def test_the_command_leaves_out_rejected_trades(offline):
    clear(SWAP)
    refused = SWAP | {"trade_id": "R1", "direction": "receive", "counterparty_account": "NOPE-RATES-H"}
    Api("source").upload("trades", [refused])
    assert (
        offline("/trades/?export=csv")
        == offline("/trades/?export=csv&status=rejected")
        == {"terminated": [], "created": []}
    )


def test_the_command_leaves_out_ended_contracts(offline):
    clear(SWAP, SWAP | {"notional": "4m"})
    order(blend=False)
    wednesday_night("2026-12-21")
    clear(SWAP | {"notional": "3m", "direction": "receive"})
    assert [each["notional"] for each in offline("/contracts/?export=csv&status=")["created"]] == ["11000000.00"]


def test_the_command_keeps_each_share_of_one_trade(offline):
    against = [
        SWAP | {"account": f"CHR-RATES-{each}", "direction": "receive", "notional": "30m"} for each in ("C1", "C2")
    ]
    clear(SWAP | {"account": "CHR-RATES-S1", "notional": "100m"}, *against)
    allocate(live("CHR-RATES-S1"), C1=60, C2=40)
    found = offline("/contracts/?export=csv", "chr.input")
    assert {each["account"]: each["notional"] for each in found["created"]} == {
        "CHR-RATES-C1": "30000000.00",
        "CHR-RATES-C2": "10000000.00",
    }
    assert len(set(found["terminated"])) == 4
