"""Swaps between three members, and the steps of a multilateral cycle."""

from clearing.cycles.models import Signatory
from portal.models import Member
from tests.house import SWAP, Api, live

MEMBERS = ("ALP", "BRV", "CHR")
AT_PAR = SWAP | {"rate_pct": "4"}


def between(payer, receiver, millions=10, **changes):
    return (
        AT_PAR
        | {"account": f"{payer}-RATES-H", "counterparty_account": f"{receiver}-RATES-H", "notional": millions * 10**6}
        | changes
    )


def sign():
    Signatory.objects.bulk_create(Signatory(member=each, signed_on="2026-01-05") for each in Member.objects.all())


def api(member, role="input"):
    return Api(f"{member.lower()}.{role}")


def open_cycle(name="alp.input", members=MEMBERS[1:]):
    response = Api(name).post("compression/cycles/", day="2026-12-21", members=members)
    assert response.status_code == 201, response.content
    return response.json()["id"]


def take(name, cycle, verb, **body):
    return Api(name).post(f"compression/cycles/{cycle}/{verb}/", **body).json()


def state(cycle, name="operations"):
    return Api(name).get(f"compression/cycles/{cycle}/").json()


def end_all(member, cycle, **changes):
    return [
        {"cycle": cycle, "action": "end", "contract_id": each["contract_id"]} | changes
        for each in live(f"{member}-RATES-H")
    ]


def proposed(members=MEMBERS):
    cycle = open_cycle(members=members[1:])
    for member in members:
        assert api(member).upload("cycle", end_all(member, cycle))["status"] == "done"
    assert take("operations", cycle, "confirm")["status"] == "proposed"
    return cycle


def accepted(cycle, members=MEMBERS):
    for member in members:
        take(f"{member.lower()}.auth", cycle, "accept")
    return cycle


def nominate(cycle, tolerance):
    for member in MEMBERS:
        limits = {"USD": dict.fromkeys(("0-2Y", "2-5Y", "5-10Y", "10Y+"), str(tolerance))}
        assert take(f"{member.lower()}.input", cycle, "nominate", everything=True, tolerances=limits)["parts"][0][
            "nominated"
        ]
