"""Clearing notices, incidents, extended deadlines, orders by e-mail, tax forms and corrections."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from portal.models import User
from tests.clearing.test_events import do
from tests.house import CDS, Api, advance, breaches, browser, clear, content, instruct, live, set_clock, table, work
from tests.reports.test_reports import latest

pytestmark = pytest.mark.django_db


def multipart(name, route, data, **fields):
    return Api(name).client.post(f"/api/v1/{route}", {"file": SimpleUploadedFile("sent", data), **fields})


def order():
    return table([{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")])


def test_a_notice_reaches_everyone_and_its_banner_stands_until_it_is_resolved(settings, mailoutbox):
    settings.SENDS_EMAIL = True
    User.objects.filter(username="alp.view").update(email="desk@alp.example")
    assert Api("alp.auth").post("clearing-notices/", title="x", text="y").status_code == 403
    made = do("clearing-notices/", title="Uploads are slow", text="We are on it.", is_banner=True)
    assert [(each.to, "We are on it." in each.body) for each in mailoutbox] == [(["desk@alp.example"], True)]
    assert b"Uploads are slow" in Client().get("/accounts/login/").content
    assert b"Uploads are slow" in browser("brv.input").get("/margin/").content
    do(f"clearing-notices/{made['id']}/resolve/")
    assert b"Uploads are slow" not in browser("brv.input").get("/margin/").content


def test_an_incident_is_between_its_member_and_the_house():
    details = {"site": "hq", "country": "France", "caller": "The desk", "caller_email": "desk@alp.example"}
    details |= {"nature": "No power", "expected_at": "2026-12-21T14:00+01:00"}
    route = f"incidents/{do('incidents/', 'alp.view', **details)['id']}/"
    assert Api("alp.view").post("incidents/", member="BRV", **details).json()["code"] == "unknown_member"
    assert "No power" in Api("risk").list("notices/")[0]["text"]
    assert Api("brv.auth").get(route).status_code == 404
    do(route + "reply/", reason="Send orders by e-mail")
    assert b"Send orders by e-mail" in browser("alp.auth").get(f"/{route}").content
    assert do(route + "resolve/", "alp.view")["status"] == "resolved"
    assert Api("alp.view").post(route + "resolve/").status_code == 409


@pytest.mark.parametrize(
    ("received", "is_taken_late", "left"), [("17:00:00", False, 1), ("17:00:01", False, 2), ("18:00:00", True, 1)]
)
def test_an_order_e_mailed_by_1700_is_processed_that_day(funded, received, is_taken_late, left):
    clear(CDS, CDS)
    set_clock("2026-12-21T19:40+01:00")
    fields = {"received_at": f"2026-12-21T{received}+01:00", "is_taken_late": is_taken_late}
    assert multipart("alp.auth", "mailed-orders/", order(), member="ALP", **fields).status_code == 403
    for member, expected in (("BRV", 2), ("ALP", left)):
        assert multipart("operations", "mailed-orders/", order(), member=member, **fields).status_code == 201
        work()
        assert len(live("ALP-CDS-H")) == expected
    advance("2026-12-22T09:20+01:00")
    assert len(live("ALP-CDS-H")) == 1


def test_an_extended_cut_off_holds_for_that_day_alone(funded):
    def value_date():
        return Api("treasury").get(instruct("deposit", "ALP-CDS-H", "5", steps=1)).json()["value_date"]

    clear(CDS, CDS)
    for deadline in ("collateral", "compression"):
        do("clearing-notices/extend/", deadline=deadline, until="2026-12-21T21:00+01:00", reason="An outage")
    set_clock("2026-12-21T20:30+01:00")
    Api("alp.input").upload("compression", order())
    assert (value_date(), len(live("ALP-CDS-H"))) == ("2026-12-21", 1)
    set_clock("2026-12-22T20:30+01:00")
    assert value_date() == "2026-12-23"


def test_a_tax_form_is_provided_by_the_side_that_was_asked():
    route = f"tax-forms/{do('tax-forms/', 'treasury', member='ALP', name='W-8BEN-E')['id']}/"
    answers = [multipart(name, route + "provide/", b"%PDF-1.7 x") for name in ("treasury", "brv.auth", "alp.input")]
    assert [each.status_code for each in answers] == [403, 404, 200]
    assert content(Api("treasury").get(route + "download/")) == b"%PDF-1.7 x"


@pytest.mark.reports
def test_a_correction_takes_two_people_and_only_its_member_gets_an_ac0112e(funded):
    fields = {"account": "ALP-CDS-H", "currency": "EUR", "amount": "-125.50", "reason": "Interest paid twice"}
    route = f"collateral/corrections/{do('collateral/corrections/', 'treasury', **fields)['id']}/approve/"
    assert Api("treasury").post(route).json()["code"] == "four_eyes"
    do(route)
    assert Api("operations").post(route).status_code == 409
    assert [each["amount"] for each in Api("alp.view").list("collateral/calls/")] == ["125.50"]
    do("clearing-notices/extend/", deadline="calls", until="2026-12-21T18:00+01:00", reason="An outage")
    assert Api("alp.view").list("collateral/calls/")[0]["due_at"] == "2026-12-21T18:00:00+01:00"
    advance("2026-12-21T15:10+01:00")
    assert [(row["amount"], row["reason"]) for row in latest("ac0112e")] == [("-125.50", "Interest paid twice")]
    assert (len(Api("operations").list("reports/", report="ac0112e")), breaches()) == (1, {})
