"""The warehouse's queue of messages, and its replies."""

from tests.house import Api, do, live


def queue(name="operations", **query):
    return Api(name).list("warehouse/messages/", **query)


def reply(*rows):
    return Api("operations").upload("warehouse-replies", list(rows))


def acknowledge():
    sent = queue(batch=do("warehouse/messages/send/")["batch"])
    assert reply(*({"reply": "ack", "message_id": each["message_id"]} for each in sent))["errors"] == []


def compress():
    order = [{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")]
    return Api("alp.input").upload("compression", order)
