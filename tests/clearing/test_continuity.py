"""Clearing notices, incidents, extended deadlines, orders by e-mail, tax forms and corrections."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from portal.models import User
from tests.house import CDS, Api, advance, breaches, browser, clear, content, do, instruct, live, set_clock, table, work
from tests.reports.helpers import latest

pytestmark = [pytest.mark.django_db, pytest.mark.steps("compression", "mail")]


def multipart(name, route, data, **fields):
    return Api(name).client.post(f"/api/v1/{route}", {"file": SimpleUploadedFile("sent", data), **fields})


def order():
    return table([{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")])


def test_a_notice_reaches_everyone_and_its_banner_stands_until_it_is_resolved(settings, mailoutbox):
    settings.SENDS_EMAIL = True
    User.objects.filter(username="alp.view").update(email="desk@alp.example")
    assert Api("alp.auth").post("clearing-notices/", title="x", text="y").status_code == 403
    made = do("clearing-notices/", title="Uploads are slow", text="We are <b>on</b> it.", is_banner=True)
    assert [(each.to, "We are <b>on</b> it." in each.body) for each in mailoutbox] == [(["desk@alp.example"], True)]
    assert mailoutbox[0].message().get_content_type() == "text/plain"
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


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("received", "is_taken_late", "left"), [("17:00:00", False, 1), ("17:00:01", False, 2), ("18:00:00", True, 1)]
)
@pytest.mark.whole_day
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
    assert value_date() == "2026-12-21"
    assert len(live("ALP-CDS-H")) == 1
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
    assert len(Api("operations").list("reports/", report="ac0112e")) == 1
    assert breaches() == {}


@pytest.mark.parametrize(("deadline", "early"), [("collateral", "14:00"), ("compression", "18:00")])
def test_an_extension_never_brings_a_cut_off_forward(deadline, early):
    answers = [
        Api("operations").post("clearing-notices/extend/", deadline=deadline, until=f"2026-12-21T{at}", reason="x")
        for at in (early, "21:00", "20:00")
    ]
    assert [each.status_code for each in answers] == [409, 201, 409]


def test_an_order_that_waits_for_the_next_day_can_be_withdrawn(funded):
    clear(CDS, CDS)
    set_clock("2026-12-21T19:40+01:00")
    late, early = (
        multipart("operations", "mailed-orders/", file, member="ALP", received_at=f"2026-12-21T{at}").json()["id"]
        for file, at in ((order(), "18:00"), (b"group", "16:00"))
    )
    again = multipart("operations", "mailed-orders/", order(), member="ALP", received_at="2026-12-21T19:00").json()
    assert b"Withdraw one" in browser("operations").get("/incidents/").content
    assert browser("operations").post("/incidents/mail/withdraw/", {"order_id": again["id"]}).status_code == 302
    asked = (("brv.auth", late), ("alp.view", late), ("operations", early), ("alp.input", late))
    answers = [Api(name).client.delete(f"/api/v1/mailed-orders/{pk}/").status_code for name, pk in asked]
    advance("2026-12-22T09:20+01:00")
    assert answers == [404, 403, 409, 204]
    assert len(live("ALP-CDS-H")) == 2


@pytest.mark.parametrize("at", ["2026-12-24T22:00", "2026-12-26T10:00"])
def test_a_correction_out_of_hours_is_called_on_the_next_morning(funded, at):
    set_clock(f"{at}+01:00")
    made = do("collateral/corrections/", "treasury", account="ALP-CDS-H", currency="EUR", amount="-5", reason="x")
    do(f"collateral/corrections/{made['id']}/approve/")
    assert Api("alp.view").list("collateral/calls/")[0]["due_at"] == "2026-12-28T08:55:00+01:00"


@pytest.mark.parametrize("at", ["0001-01-01T00:05", "9999-12-31T23:59-01:00", "1026-12-21T14:00"])
def test_a_time_out_of_range_is_refused(at):
    details = {"site": "hq", "country": "F", "caller": "x", "caller_email": "a@alp.example", "nature": "x"}
    assert Api("alp.view").post("incidents/", **details, expected_at=at).status_code == 400
    assert Api("operations").post("clearing-notices/extend/", deadline="calls", until=at, reason="x").status_code == 400
    assert browser("alp.view").post("/incidents/new/", details | {"expected_at": at}).status_code == 200


def test_the_longest_texts_are_kept(settings):
    settings.SENDS_EMAIL = True
    User.objects.update(email="desk@alp.example")
    do("clearing-notices/", title="a\n" * 74 + "a", text="x" * 10_000)
    details = {"site": "hq", "country": "F", "caller": "x", "caller_email": "a@alp.example", "nature": "x" * 2000}
    do("incidents/", "alp.view", **details, expected_at="2026-12-21T14:00")
    assert Api("operations").list("jobs/", status="failed") == []
