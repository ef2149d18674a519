"""The trade warehouse: messages out, and replies and records back."""

import pytest

from clearing.warehouse.files import layouts
from portal.models import House
from portal.reading.options import Options
from tests.clearing.helpers.warehouse import acknowledge, compress, queue, reply
from tests.house import CDS, SWAP, Api, browser, clear, do, live, messages


@pytest.fixture
def linked(funded):
    House.objects.update(has_warehouse=True)
    clear(CDS, CDS | {"direction": "sell", "notional": "4000000"}, SWAP)


def test_a_house_with_no_warehouse_acknowledges_by_itself_and_says_so(funded):
    clear(CDS, SWAP)
    assert [(each["status"], each["is_automatic"]) for each in queue()] == [("acknowledged", True)] * 2
    assert b"acknowledges each message by itself" in browser("alp.input").get("/warehouse/").content


def test_compression_waits_for_registration_and_then_queues_its_own_messages(linked):
    assert "not yet registered in the trade warehouse" in messages(compress())
    acknowledge()
    assert compress()["errors"] == []
    queued = [(each["action"], each["notional"], each["cause"]) for each in queue("alp.input", status="queued")]
    assert queued == [
        ("terminate", "10000000.00", "compression"),
        ("terminate", "4000000.00", "compression"),
        ("create", "6000000.00", "compression"),
    ]
    assert queue("brv.input", status="queued") == []


def test_each_reply_stands_alone_and_a_refused_message_goes_again(linked):
    first, second = (each["message_id"] for each in queue()[:2])
    assert "awaits no reply" in messages(reply({"reply": "ack", "message_id": first}))
    do("warehouse/messages/send/")
    done = reply(
        {"reply": "refused", "message_id": first, "reason": "Unknown party"},
        {"reply": "ack", "message_id": second, "contract_id": "NV0000099999"},
        {"reply": "ack", "message_id": 10**9},
    )
    assert [each["row"] for each in done["errors"]] == [3, 4]
    assert queue(status="refused")[0]["reason"] == "Unknown party"
    assert [each["message_id"] for each in queue(batch=do("warehouse/messages/send/")["batch"])] == [first]
    assert [Api(name).post("warehouse/messages/send/").status_code for name in ("alp.auth", "operations")] == [403, 409]


def test_a_renamed_reference_is_the_one_that_is_terminated(linked):
    acknowledge()
    contract = live("ALP-CDS-H")[0]["contract_id"]
    assert reply({"reply": "renamed", "contract_id": contract, "trade_reference": "OURS-7"})["errors"] == []
    compress()
    assert [each["trade_reference"] for each in queue() if each["contract_id"] == contract] == ["OURS-7"] * 2


def test_a_reconciliation_finds_each_kind_of_difference_and_a_later_file_clears_them(linked):
    acknowledge()
    held = queue()
    changed = [held[0] | {"notional": "9000000"}, held[2], held[3], held[3], held[2] | {"contract_id": "NV0000099999"}]
    for _ in range(2):
        assert Api("operations").upload("warehouse-records", changed)["errors"] == []
    assert sorted(each["detail"] for each in Api("operations").list("warehouse/differences/")) == [
        "Its notional is 9000000 in the warehouse, and 10000000.00 here.",
        "The warehouse does not hold it.",
        "The warehouse holds it more than once.",
        "The warehouse holds it, and here it is unknown.",
    ]
    assert Api("chr.input").list("warehouse/differences/") == []
    Api("operations").upload("warehouse-records", held)
    assert Api("operations").list("warehouse/differences/", status="open") == []


def test_a_member_reports_a_difference_in_its_own_contract(linked):
    report = {"contract_id": live("ALP-CDS-H")[0]["contract_id"], "detail": "The coupon is wrong"}
    assert Api("brv.input").post("warehouse/differences/", **report).json()["code"] == "unknown_contract"
    route = f"warehouse/differences/{do('warehouse/differences/', 'alp.input', **report)['id']}/resolve/"
    assert Api("alp.input").post(route, reason="Mine").status_code == 403
    assert do(route, reason="Amended there")["status"] == "resolved"


@pytest.mark.parametrize(
    ("text", "read"), [("1201", [1201]), ("1201.0", [1201]), ("1201,00", [1201]), ("1201.5", []), ("1.000", [])]
)
def test_a_messages_number_may_have_an_empty_fraction(text, read):
    reading = layouts.read_replies(f"reply;message_id\nack;{text}\n".encode(), Options())
    assert [each.message_id for each in reading.rows] == read
    assert bool(reading.errors) == (not read)
