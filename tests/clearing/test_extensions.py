"""An extended cut-off shows wherever that cut-off does."""

import pytest

from portal import clock
from portal.models import Service
from reports.selectors import dashboard
from tests.house import CDS, Api, advance, browser, clear, instruct, live, messages, moment, needs, set_clock, user

pytestmark = pytest.mark.usefixtures("funded")


def extend(deadline, until):
    answer = Api("operations").post("clearing-notices/extend/", deadline=deadline, until=until, reason="An outage")
    assert answer.status_code == 201


def on_today(words):
    (due,) = [due for due, text in dashboard.for_user(user("alp.input"), clock.now())["cut_offs"] if words in text]
    return due


def order():
    rows = [{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")]
    return Api("alp.input").upload("compression", rows)


def test_an_instruction_shows_the_extended_cut_off():
    route = instruct("deposit", "ALP-CDS-H", "100", steps=1)
    instruct("deposit", "ALP-CDS-H", "200", steps=1, value_date="2026-12-22")
    extend("collateral", "2026-12-21T17:30")
    assert needs("alp.auth") == [("Authorise", "2026-12-21T17:30"), ("Authorise", "2026-12-22T15:00")]
    assert b"17:30 CET" in browser("alp.auth").get(f"/{route}").content


def test_treasurys_queue_shows_the_extended_cut_off():
    instruct("deposit", "ALP-CDS-H", "100", steps=2)
    extend("collateral", "2026-12-21T17:30")
    assert b"17:30" in browser("treasury").get("/collateral/queue/").content


@pytest.mark.parametrize(
    ("deadline", "words", "usual"), [("collateral", "EUR", "15:00"), ("compression", "CDS compression", "19:00")]
)
def test_today_shows_the_extension_until_it_passes_and_then_tomorrows_usual_time(deadline, words, usual):
    extend(deadline, "2026-12-21T21:00")
    set_clock("2026-12-21T20:00+01:00")
    assert on_today(words) == moment("2026-12-21T21:00+01:00")
    set_clock("2026-12-21T21:01+01:00")
    assert on_today(words) == moment(f"2026-12-22T{usual}+01:00")


def test_the_timetable_shows_the_extended_cut_off():
    extend("compression", "2026-12-21T21:00")
    steps = browser("alp.view").get("/timetable/").context["occurrences"]
    assert [each.due for each in steps if "CDS cut-off" in each.step.title] == [moment("2026-12-21T21:00+01:00")]


def test_an_order_that_misses_the_extension_is_told_of_it():
    clear(CDS, CDS)
    extend("compression", "2026-12-21T21:00")
    set_clock("2026-12-21T21:30+01:00")
    assert "today until Mon 21 Dec 2026 21:00 CET" in str(order()) + messages(order())


def test_orders_that_wait_for_the_cut_off_wait_for_its_extension():
    Service.objects.filter(pk="CDS").update(compression_opens=None)
    clear(CDS, CDS)
    order()
    extend("compression", "2026-12-21T19:20")
    set_clock("2026-12-21T18:59+01:00")
    advance("2026-12-21T19:10+01:00")
    assert len(live("ALP-CDS-H")) == 2
    advance("2026-12-21T19:21+01:00")
    assert len(live("ALP-CDS-H")) == 1
