"""The manual at /help/, and the links into it."""

import re

import pytest
from django.conf import settings
from django.test import Client

from portal.web import manual
from portal.web.manual_index import FOR_STAFF, SECTIONS
from portal.web.menu import MENU
from tests.house import browser


def anchors(topic):
    return set(re.findall(r'<h\d id="([^"]+)"', manual.read(topic).html))


def test_every_page_of_the_docs_is_in_the_contents():
    assert sorted(manual.TOPICS) == sorted(path.stem for path in settings.MANUAL_FOLDER.glob("*.md"))


def test_every_tab_has_a_section():
    assert {tab.route for entry in MENU for tab in entry.tabs} - set(SECTIONS) == {"help"}


def test_every_link_into_or_within_the_manual_leads_to_a_heading():
    links = {f"/help/{each.replace('#', '/#')}" for each in (*SECTIONS.values(), *FOR_STAFF.values())}
    for topic in manual.TOPICS:
        own = re.findall(r'href="((?!https?:|mailto:)[^"]+)"', manual.read(topic).html)
        links |= {f"/help/{topic}/{link}" if link.startswith("#") else link for link in own}
    broken = []
    for link in links:
        address, _, anchor = link.partition("#")
        topic = address.removeprefix("/help/").removesuffix("/")
        if topic not in manual.TOPICS or (anchor and anchor not in anchors(topic)):
            broken.append(link)
    assert sorted(broken) == []


def test_the_pictures_are_those_that_the_manual_shows():
    shown = {
        name for topic in manual.TOPICS for name in re.findall(r"/help/pictures/([\w-]+)\.png", manual.read(topic).html)
    }
    assert shown == {path.stem for path in (settings.MANUAL_FOLDER / "pictures").iterdir()}


@pytest.mark.parametrize(
    ("address", "status"),
    [
        ("/help/", 200),
        ("/help/glossary/", 200),
        ("/help/pictures/backtest.png", 200),
        ("/help/README/", 404),
        ("/help/pictures/none.png", 404),
    ],
)
def test_anyone_may_read_the_manual_and_nothing_else_through_it(db, address, status):
    assert Client().get(address).status_code == status


@pytest.mark.parametrize(
    ("name", "page", "section"),
    [
        ("alp.input", "/collateral/calls/", "/help/members/#pay-a-call"),
        ("treasury", "/collateral/calls/", "/help/staff/#confirm-a-payment"),
        ("alp.input", "/collateral/instructions/new/", "/help/members/#move-collateral"),
    ],
)
def test_a_page_links_to_the_section_for_its_reader(db, name, page, section):
    assert f'href="{section}"' in browser(name).get(page).text


@pytest.mark.parametrize("letters", ["UTI", "LEI", "FCM", "NDF", "NPV", "DV01", "ISIN"])
def test_the_glossary_spells_out(letters):
    assert f"<td>{letters}</td>" in manual.read("glossary").html
