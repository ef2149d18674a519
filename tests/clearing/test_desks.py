"""Moving contracts to another desk."""

import pytest
from django.db import DatabaseError, connection, transaction

from portal.models import Desk
from tests.clearing.helpers.positions import text
from tests.clearing.helpers.warehouse import compress
from tests.house import CDS, SWAP, Api, advance, breaches, browser, clear, live

pytestmark = pytest.mark.steps("compression")

ACCOUNT = "ALP-RATES-H"


@pytest.fixture
def ids(funded):
    clear(SWAP | {"desk": "SWAPS"}, SWAP | {"direction": "receive", "notional": "4000000", "desk": "OPTIONS"})
    return [each["contract_id"] for each in live(ACCOUNT)]


def desks():
    return [each["desk"] for each in live(ACCOUNT)]


def move(contract_ids, desk="XVA", by="alp.input"):
    return Api(by).post("contracts/move-to-desk/", contract_ids=contract_ids, desk=desk)


def test_a_contract_changes_its_desk_and_nothing_else_and_its_history_says_so(ids):
    before = live(ACCOUNT)[0]
    moved = Api("alp.input").post(f"contracts/{ids[0]}/desk/", desk=" long  end ").json()
    assert moved == before | {"desk": "LONG END"}
    assert Desk.objects.filter(member__code="ALP", code="LONG END").exists()
    assert f"Moved contract {ids[0]} from desk SWAPS to desk LONG END" in text("alp.view", f"/contracts/{ids[0]}/")
    assert "LONG END" not in text("brv.input", "/audit/")
    assert breaches() == {}


def test_ticked_contracts_are_shown_first_and_then_moved(ids):
    client = browser("alp.input")
    asked = client.post("/contracts/desk/", {"ticked": ids, "next": "/contracts/?currency=USD"})
    assert [str(each) for each in asked.context["contracts"]] == ids
    assert desks() == ["SWAPS", "OPTIONS"]
    done = client.post("/contracts/desk/", {"ticked": ids, "desk": "", "next": "/contracts/?currency=USD"})
    assert done.url == "/contracts/?currency=USD"
    assert desks() == ["", ""]


def test_only_the_members_own_instructors_may_move_its_contracts(ids):
    assert move(ids, by="alp.view").status_code == 403
    assert move(ids, by="operations").status_code == 403
    assert move(ids, by="brv.input").status_code == 404
    assert move([ids[0], live("BRV-RATES-H")[0]["contract_id"]]).status_code == 404
    assert desks() == ["SWAPS", "OPTIONS"]
    assert "Move to another desk" not in text("alp.view", f"/contracts/{ids[0]}/")


def test_one_ended_contract_stops_the_whole_move(ids):
    clear(CDS, CDS)
    ended = live("ALP-CDS-H")[0]["contract_id"]
    compress()
    refused = move([ids[0], ended])
    assert refused.json()["code"] == "contract_ended"
    assert desks() == ["SWAPS", "OPTIONS"]
    with pytest.raises(DatabaseError, match="Cannot"), transaction.atomic():
        connection.cursor().execute("UPDATE trades_contract SET desk = 'X' WHERE ended_at IS NOT NULL")


@pytest.mark.thorough
def test_a_waiting_order_still_runs_and_its_new_contract_takes_the_new_desk(ids):
    Api("alp.input").upload("compression", [{"group": "G", "contract_id": each} for each in ids])
    assert move(ids).json() == {"moved": ids}
    advance("2026-12-21T18:00-05:00")
    assert desks() == ["XVA"]


@pytest.mark.thorough
def test_compression_by_desk_goes_by_the_new_desk(ids):
    Api("alp.auth").put(f"compression/elections/{ACCOUNT}/", frequency="daily", level="desk")
    assert move(ids, "OPTIONS").json() == {"moved": ids[:1]}
    advance("2026-12-23T23:00+01:00")
    assert desks() == ["OPTIONS"]
    assert breaches() == {}
