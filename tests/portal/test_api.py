import io

import pytest
from django.core.management import call_command
from django.test import Client

from collateral.models import Instruction
from portal.models import Upload
from tests.house import SWAP, Api, clear, race

DEPOSIT = {"type": "deposit", "account": "ALP-CDS-H", "asset": "EUR", "amount": "1000.50"}
KEY = {"Idempotency-Key": "k1"}


def test_a_repeated_post_gets_the_first_answer_and_another_body_gets_409(db):
    api = Api("alp.input")
    first, again = (api.post("collateral/instructions/", KEY, **DEPOSIT) for _ in range(2))
    assert again.status_code == 201
    assert again.json() == first.json()
    other = api.post("collateral/instructions/", KEY, **DEPOSIT | {"amount": "2"})
    assert (other.status_code, other.json()["code"]) == (409, "idempotency_key_reused")
    assert Instruction.objects.count() == 1
    assert Api("alp.auth").post("collateral/instructions/", KEY, **DEPOSIT).json()["id"] != first.json()["id"]


def test_an_uploads_key_covers_its_file(db):
    api = Api("source")
    first = api.send("trades", b"one", KEY)
    assert api.send("trades", b"one", KEY).json() == first.json()
    assert api.send("trades", b"two", KEY).status_code == 409
    assert Upload.objects.get().blob.read() == b"one"


def test_racing_posts_with_one_key_act_once(committed):
    answers = race(*[lambda: Api("alp.input").post("collateral/instructions/", KEY, **DEPOSIT).json()["id"]] * 4)
    assert set(answers) == {Instruction.objects.get().pk}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"amount": "NaN"}, "amount"),
        ({"amount": "1e999999"}, "amount"),
        ({"amount": "-5"}, "above zero"),
        ({"amount": "0.001"}, "0.01 EUR"),
        ({"type": "gift"}, "gift"),
        ({"asset": "CHF"}, "CHF"),
        ({"account": "BRV-CDS-H"}, "no account"),
        ({"value_date": "soon"}, "value_date"),
        ({"value_date": "0001-01-01"}, "past"),
        ({"reference": "a\0b"}, "reference"),
        ({"valuedate": "2026-12-23"}, "valuedate"),
    ],
)
def test_bad_input_gets_a_code_and_a_message_that_names_it(db, change, named):
    response = Api("alp.input").post("collateral/instructions/", **DEPOSIT | change)
    assert response.status_code == 400
    assert response.json()["code"]
    assert named in response.json()["message"]
    assert not Instruction.objects.exists()


@pytest.mark.parametrize("body", ["{", "[]", "null", '"text"'])
def test_a_body_that_is_no_object_is_refused(db, body):
    response = Api("alp.input").client.post(
        "/api/v1/collateral/instructions/", body, content_type="application/json", headers=KEY
    )
    assert response.status_code == 400
    assert sorted(response.json())[0] == "code"


def test_paging_visits_every_row_once(funded):
    clear(*[SWAP] * 5)
    api = Api("alp.input")
    page = api.get("contracts/", limit=2).json()
    seen = []
    while page["next"]:
        seen += page["results"]
        page = api.client.get(page["next"]).json()
    assert [each["trade_id"] for each in seen + page["results"]] == ["T1", "T2", "T3", "T4", "T5"]


@pytest.mark.thorough
def test_the_schema_is_valid_and_has_the_fixed_routes(db):
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=io.StringIO())
    paths = Client().get("/api/v1/schema/").json()["paths"]
    fixed = ["uploads/", "uploads/{id}/", "contracts/", "compression/elections/{account}/", "collateral/balances/"]
    fixed += [
        "reports/{id}/download/",
        *(f"collateral/instructions/{{id}}/{verb}/" for verb in ("authorise", "approve", "reject", "cancel")),
    ]
    assert {f"/api/v1/{route}" for route in fixed} <= set(paths)
    assert b"https://" not in Client().get("/api/v1/docs/").content


def test_a_damaged_cursor_and_a_desk_that_grows_in_capitals_are_no_server_errors(db):
    assert Api("alp.input").get("contracts/", cursor="cD1hYmM=").status_code == 404
    election = Api("alp.input").put("compression/elections/ALP-FX-H/", frequency="daily", excluded_desks=["ß" * 40])
    assert election.json()["excluded_desks"] == ["ß" * 40]
