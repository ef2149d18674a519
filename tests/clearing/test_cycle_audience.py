"""Only those who have a part in a cycle are told of it, and its page says who is waited for."""

import pytest

from clearing.cycles.models import Cycle
from clearing.cycles.selectors import progress
from portal.models import Notice
from tests.clearing.helpers.cycles import api, between, end_all, nominate, open_cycle, sign, take
from tests.house import Api, browser, clear, feed, user, work

pytestmark = [pytest.mark.usefixtures("funded", "db"), pytest.mark.steps("compression", "cycles")]


@pytest.fixture(autouse=True)
def pair(funded, db):
    """ALP and BRV hold swaps that cancel. CHR has signed, and holds none."""
    sign()
    clear(between("ALP", "BRV"), between("BRV", "ALP"))


def notices_of(name, cycle):
    told = Notice.objects.filter(user__username=name, link=f"/compression/cycles/{cycle}/")
    return list(told.order_by("pk").values_list("severity", "text"))


def in_feed(name):
    return [each["action"] for each in feed(name) if each["action"].startswith("cycle.")]


def on_today(name):
    return [each["action"] for each in Api(name).list("needs/") if "/cycles/" in each["link"]]


def page(name, cycle):
    return browser(name).get(f"/compression/cycles/{cycle}/").content.decode()


def test_a_signatory_with_no_eligible_contract_hears_nothing_of_a_provider_cycle():
    cycle = open_cycle("operations", [])
    assert on_today("alp.input") == ["Nominate"]
    assert on_today("chr.input") == []
    assert "You have no contract that this cycle could end." in page("chr.input", cycle)
    take("operations", cycle, "cancel", reason="Volatile markets")
    assert [severity for severity, _ in notices_of("alp.input", cycle)] == ["action", "news"]
    assert in_feed("alp.input") == ["cycle.opened", "cycle.cancelled"]
    assert notices_of("chr.input", cycle) == []
    assert in_feed("chr.input") == []


def test_a_signatory_that_comes_to_hold_a_contract_is_asked_to_nominate():
    open_cycle("operations", [])
    clear(between("CHR", "ALP"))
    assert on_today("chr.input") == ["Nominate"]


@pytest.mark.thorough
def test_a_member_that_the_proposal_leaves_out_is_told_once():
    clear(between("CHR", "ALP", maturity_date="2036-03-17"))
    nominate(cycle := open_cycle("operations", []), 0)
    take("operations", cycle, "optimise")
    assert "The optimiser is running" in page("operations", cycle)
    work()
    assert "Your authoriser must accept or reject" in page("alp.input", cycle)
    assert "You must accept or reject" in page("alp.auth", cycle)
    take("alp.auth", cycle, "accept")
    assert "The cycle waits for other members to accept." in page("alp.auth", cycle)
    assert "The cycle waits for BRV to accept." in page("operations", cycle)
    take("brv.auth", cycle, "accept")
    take("operations", cycle, "effect")
    assert in_feed("chr.input") == ["cycle.opened", "cycle.nominated", "cycle.left_out"]
    assert len(notices_of("chr.input", cycle)) == 2
    assert notices_of("brv.input", cycle)[-1] == ("news", f"Multilateral cycle {cycle} has taken effect.")


def test_a_member_cycle_tells_all_that_it_names_and_shows_where_it_failed():
    cycle = open_cycle()
    assert on_today("chr.input") == ["Submit"]
    api("ALP").upload("cycle", end_all("ALP", cycle))
    assert "The cycle waits for BRV and CHR to upload a part." in page("alp.input", cycle)
    take("chr.auth", cycle, "reject")
    assert notices_of("brv.input", cycle)[-1] == (
        "action",
        f"Multilateral cycle {cycle} was rejected. A member rejected the proposal.",
    )
    stages = progress.for_reader(Cycle.objects.get(), None, user("operations")).stages
    assert [stage.state for stage in stages] == ["failed", "dropped", "dropped", "dropped"]


def test_the_optimiser_is_offered_once_two_members_have_nominated():
    cycle = open_cycle("operations", [])
    take("alp.input", cycle, "nominate", everything=True)
    assert "Run the optimiser" not in page("operations", cycle)
    assert on_today("operations") == []
    take("brv.input", cycle, "nominate", everything=True)
    assert "Run the optimiser" in page("operations", cycle)
    assert on_today("operations") == ["Propose"]
