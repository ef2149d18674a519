"""What a backloading cycle's page offers, who hears of the cycle, and the record of each member's choice."""

from importlib import import_module

import pytest
from django.db import connection

from portal.models import Notice
from tests.clearing.helpers.allocation import text_of
from tests.clearing.helpers.backloading import choose_all, cycle, gold, record, take
from tests.house import advance, browser, needs, set_clock, tamper

pytestmark = pytest.mark.steps("backloading")


def page(name):
    return text_of(browser(name).get(f"/backloading/{cycle()['id']}/"))


def severities(name):
    told = Notice.objects.filter(user__username=name, link=f"/backloading/{cycle()['id']}/")
    return list(told.order_by("pk").values_list("severity", flat=True))


def test_a_choice_of_nothing_is_known_without_the_audit_trail(db):
    gold(record(1), record(2))
    assert "Choose which of 2 eligible transactions to clear, by Tue 22 Dec 2026 17:00 CET." in page("alp.input")
    take("alp.input", "choose", trade_ids=[])
    tamper("DELETE FROM portal_auditentry WHERE action = 'backloading.chosen'")
    assert needs("alp.auth") == []
    assert "You have chosen 0 of 2 eligible transactions." in page("alp.input")
    assert "Choose all" not in page("chr.input")


def test_choices_made_before_they_had_a_table_are_filled_in(db):
    gold(record(1), record(2, second="CHR"))
    take("alp.input", "choose", everything=True)
    take("alp.input", "choose", trade_ids=[])
    choose_all("BRV")
    tamper("DELETE FROM backloading_choice")
    connection.cursor().execute(import_module("clearing.backloading.migrations.0003_earlier_choices").FILL)
    assert [needs(name) for name in ("alp.input", "brv.input", "chr.input")] == [
        [],
        [],
        [("Choose", "2026-12-22T17:00")],
    ]


def test_cancelling_is_not_offered_once_its_time_is_over(db):
    gold(record(1))
    set_clock("2026-12-23T12:00+01:00")
    assert "Cancel the cycle" in page("operations")
    set_clock("2026-12-23T12:00:01+01:00")
    assert "Cancel the cycle" not in page("operations")
    assert take("operations", "cancel", reason="Late")["code"] == "wrong_status"


@pytest.mark.thorough
def test_a_member_that_chose_nothing_hears_no_more_of_the_cycle(funded):
    gold(record(1), record(2, second="CHR"))
    choose_all("ALP", "BRV")
    set_clock("2026-12-23T07:59+01:00")
    advance("2026-12-23T12:00+01:00")
    assert severities("alp.input") == ["action", "action", "news"]
    assert severities("chr.input") == ["action"]
    assert "1 of 2 transactions will novate on Thu 24 Dec 2026 09:05 CET" in page("alp.input")
