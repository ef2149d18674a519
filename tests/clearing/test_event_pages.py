"""The pages of an event and of a pair offer each user just the steps that are open."""

import re

import pytest

from clearing.events.models import Consent, Pair
from tests.house import CDS, Api, browser, clear, run_morning, set_clock, work


def announce(kind, **dates):
    body = {"kind": kind, "reference": CDS["reference"], "event_date": "2026-12-21", "estimated_recovery_pct": 30}
    made = Api("operations").post("events/", **body, **dates).json()
    work()
    return f"/events/{made['id']}/"


def offered(name, page, under=None):
    """Return the verbs that a page's links and forms lead to."""
    html = browser(name).get(page).content.decode()
    return re.findall(rf'(?:href|action)="{under or page}(\w+)/', html)


def test_a_default_offers_its_steps_to_operations_until_it_is_reversed(funded):
    clear(CDS)
    page = announce("bankruptcy")
    assert offered("operations", page) == ["auction", "estimate", "physical", "reverse"]
    assert offered("alp.input", page) == []
    browser("operations").post(f"{page}reverse/", {"reason": "It was announced in error"})
    assert offered("operations", page) == []


@pytest.mark.thorough
def test_a_restructuring_offers_a_notice_then_a_delivery_and_an_answer_on_recouponing(funded):
    clear(CDS)
    event_page = announce("restructuring", pairs_on="2026-12-22", notices_until="2026-12-23")
    assert offered("operations", event_page) == ["auction", "estimate", "reverse"]
    run_morning("2026-12-22", "10:00")
    pair = Pair.objects.get()
    page = pair.get_absolute_url()
    assert offered("alp.input", page) == ["notice"]
    assert offered("operations", page) == []

    browser("alp.input").post(f"{page}notice/", {"amount": "1000"})
    set_clock("2026-12-23T19:31+01:00")
    assert offered("alp.input", page) == []
    assert offered("operations", page) == ["deliver"]

    consent = Consent.objects.create(
        announcement=pair.announcement, terms=pair.bought.terms, member=pair.buyer, low_bp=25, high_bp=300
    )
    answers = f"/events/recouponing/{consent.pk}/"
    assert offered("alp.input", event_page, answers) == ["accept", "reject"]
    assert offered("operations", event_page, answers) == []
    assert consent.get_absolute_url() == f"{event_page}#recouponing"
    assert b'id="recouponing"' in browser("alp.input").get(event_page).content
