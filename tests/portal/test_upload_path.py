"""An upload as its sender meets it: choosing the kind, the guided path, and the words of its errors."""

import pytest
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from portal.models import User
from portal.reading.options import Options
from portal.reading.results import Cause
from portal.uploads import kinds, purposes
from tests.house import SWAP, Api, browser, table, work

pytestmark = [pytest.mark.django_db, pytest.mark.steps("registration")]


def preview(client, row):
    address = client.post("/uploads/new/trades/", {"file": SimpleUploadedFile("ours.csv", table([row]))}).url
    work()
    return address


def states(client, address):
    return [stage.state for stage in client.get(address).context["stages"]]


def test_every_kind_has_its_purpose():
    assert purposes.PURPOSES.keys() == settings.UPLOAD_KINDS.keys()


def test_a_user_is_offered_only_the_kinds_that_it_may_send():
    html = browser("alp.input").get("/uploads/new/").content.decode()
    assert "/uploads/new/collateral/" in html
    assert "/uploads/new/market/" not in html


@pytest.mark.thorough
def test_each_sender_may_open_the_page_that_its_upload_leads_on_to():
    senders = User.objects.order_by("role", "pk").distinct("role")
    ways = {(each.username, purposes.of(kind).results_route) for each in senders for kind in kinds.open_to(each)}
    assert [(name, route) for name, route in ways if browser(name).get(reverse(route)).status_code != 200] == []


def test_the_path_moves_on_and_the_result_leads_to_what_was_made():
    client = browser("alp.input")
    address = preview(client, SWAP | {"trade_id": "A"})
    assert states(client, address) == ["done", "done", "next", "later"]
    assert client.get("/uploads/").context["unconfirmed"].filename == "ours.csv"
    client.post(f"{address}confirm/")
    assert states(client, address) == ["done", "done", "done", "next"]
    work()
    assert states(client, address) == ["done"] * 4
    assert client.get(address).context["made_url"] == f"/trades/{Api('alp.input').list('trades/')[0]['id']}/"


def test_the_path_of_a_bad_file_fails_at_its_preview():
    client = browser("alp.input")
    address = preview(client, SWAP | {"trade_id": "A", "notional": "lots"})
    assert states(client, address) == ["done", "failed", "later", "later"]


def test_a_flag_is_named_to_programs_and_on_no_page():
    client = browser("source")
    address = preview(client, SWAP | {"trade_id": "A", "effective_date": "03/04/2027", "maturity_date": "03/04/2032"})
    html = client.get(address).content.decode()
    assert "is ambiguous" in html
    assert "date_order" not in html
    assert "--date-order" not in html
    error = Api("source").list("uploads/")[0]["errors"][0]
    assert error.keys() == {"row", "column", "message"}
    assert "date_order" in error["message"]


def test_a_file_with_no_rows_names_that_cause():
    header = table([SWAP | {"trade_id": "A"}]).splitlines()[0]
    assert [each.cause for each in kinds.named("trades").read(header, Options()).errors] == [Cause.NO_ROWS]
