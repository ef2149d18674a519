"""The menu, the shared components, and the admin's groups."""

import re
from datetime import datetime
from decimal import Decimal

import pytest
from django.contrib import admin
from django.template import engines
from django.utils.html import strip_tags

from portal import admin_site, money, timeline
from portal.models import User
from portal.roles import Role
from portal.web import charts, navigation
from tests.house import browser, moment


def rendered(source, **context):
    return engines["django"].from_string(source).render(context)


@pytest.mark.parametrize("role", Role.values)
def test_no_role_has_more_than_twelve_entries(role):
    assert len(navigation.menu_for(User(role=role))) <= 12


@pytest.mark.parametrize(
    ("path", "place"),
    [
        ("/", [("Today", "Today")]),
        ("/margin/accounts/ALP-RATES-H/", [("Margin", "Overview")]),
        ("/margin/cash/7/", [("Margin", "Daily cash")]),
        ("/inbox/", []),
    ],
)
def test_the_menu_marks_the_nearest_tab_above_a_page(path, place):
    menu = navigation.menu_for(User(role=Role.VIEWER), path)
    assert [(each.entry.section, each.current_tab.label) for each in menu if each.current_tab] == place


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        ("71204310.55", "71.20m"),
        ("212400000", "212.4m"),
        ("-6400000000", "-6.40bn"),
        ("999999.99", "1.00m"),
        ("99999000", "100.0m"),
        ("950.40", "950"),
        ("-0.30", "0"),
    ],
)
def test_a_summary_rounds(amount, text):
    assert money.brief(Decimal(amount)) == text


def test_a_rounded_amount_has_the_exact_one_on_hover():
    assert '<span title="GBP 71,204,310.55">71.20m</span>' in rendered(
        "{{ it|brief:'GBP' }}", it=Decimal("71204310.55")
    )


@pytest.mark.parametrize(("amount", "text"), [("5", "Receive 5.00 EUR"), ("-1250.5", "Pay 1,250.50 EUR")])
def test_money_has_its_direction_in_words(amount, text):
    assert strip_tags(rendered("{{ it|pay_or_receive:'EUR' }}", it=Decimal(amount))) == text


@pytest.mark.parametrize(
    ("due", "text"),
    [
        ("2026-12-15T08:09+01:00", "Overdue"),
        ("2026-12-15T08:10+01:00", "Now"),
        ("2026-12-15T07:55Z", "45 min"),
        ("2026-12-15T19:30+01:00", "Today 19:30 CET"),
        ("2026-12-15T18:00-05:00", "Wed 00:00 CET"),
        ("2026-12-22T09:00+01:00", "22 Dec 09:00 CET"),
    ],
)
def test_a_deadline_says_how_long_is_left(due, text):
    shown = rendered("{{ due|time_left:now }}", due=moment(due), now=moment("2026-12-15T08:10+01:00"))
    assert strip_tags(shown) == text


@pytest.mark.parametrize(
    ("use_pct", "tone"), [(0, "quiet"), (79, "quiet"), (80, "waiting"), (100, "waiting"), (101, "bad")]
)
def test_a_cover_bar_is_red_only_beyond_the_limit(use_pct, tone):
    assert f"cover-{tone}" in rendered("{% cover_bar it %}", it=use_pct)


def test_a_path_names_who_is_waited_for_and_by_when():
    stages = timeline.path(["Enter", "Approve", "Settled"], 1, who="treasury", by=moment("2026-12-15T15:00+01:00"))
    text = " ".join(strip_tags(rendered("{% guided_path it %}", it=stages)).split())
    assert text == "Enter: done. 2 Approve: next. Waiting for treasury By Tue 15 Dec, 15:00 CET 3 Settled: later."


def test_a_bar_has_its_value_on_hover():
    drawn = charts.inline(charts.bars(["EUR", "USD"], {"Before": [12e6, 3500]}), "Notional")
    assert "<title>Before, USD, 3.5k</title>" in drawn


def test_a_line_has_its_values_on_hover():
    points = [(datetime.fromisoformat("2026-12-14T04:00Z"), 1e6), (datetime.fromisoformat("2026-12-15T04:00Z"), 2.5e6)]
    drawn = charts.inline(charts.over_time({"Requirement": points}), "Margin")
    assert "<title>Requirement, Tue 15 Dec 04:00: 2.5m</title>" in drawn


def test_a_chart_brings_no_style_script_or_markup_into_a_page():
    drawn = charts.inline(charts.bars(["<img src=x>"], {"<img src=y>": [1]}, title="<img src=z>"), "<img>")
    assert re.findall(r"<img|<script|<style| style=", drawn) == []


def test_every_model_of_the_admin_has_a_task():
    grouped = [label for labels in admin_site.TASKS.values() for label in labels]
    assert sorted(grouped) == sorted(model._meta.label for model in admin.site._registry)


def test_the_admin_opens_on_its_tasks(db):
    assert re.findall("<caption>(.*)</caption>", browser("admin").get("/admin/").text) == list(admin_site.TASKS)
