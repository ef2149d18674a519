"""Every route, as every role, as another member and as nobody, in a house whose every name holds markup.

`routes.txt` says who is let in. Anyone else must be refused, and nobody may meet a server error.
"""

import re

import pytest

from portal.roles import Role
from tests import walking
from tests.portal.visitors import Visitor, expectations

PARTS = 4
# These give one as an example, or repeat the one that was sent.
NAME_ACCOUNTS = ("/schema/", "/collateral/instructions/", "/preview/", "/thresholds/", "/margin/what-if/", "/help/")


def is_let_in(response):
    return response.status_code not in (401, 403, 404) and "/login/" not in response.get("Location", "")


def shows_markup(response):
    is_page = response.get("Content-Type", "").startswith("text/html")
    return is_page and walking.MARKUP[:10].encode() in response.said


def walk(routes):
    """Who is let in to each, and what went wrong."""
    assert walking.mark_up() > 40
    visitors = [Visitor(name) for name in (*Role.values, "other", "nobody")]
    found = {}
    faults = set()
    for visitor in visitors:
        visitor.client.raise_request_exception = False
    for route in routes:
        target = walking.address(route)
        methods = route.methods or ["POST" if visitors[-2].ask(route, "GET", *target).status_code == 405 else "GET"]
        for method in methods:
            answers = {each: each.ask(route, method, *target) for each in visitors}
            admitted = [each for each in visitors if is_let_in(answers[each])]
            found[method, route.template] = {each.name for each in admitted}
            if leak := re.search(rb"\b(ALP|BRV|CHR|DLM|ESK|FNW|GLD|HVN)-(RATES|CDS|FX)-", answers[visitors[-2]].said):
                faults |= set() if route.template.endswith(NAME_ACCOUNTS) else {(method, target[0], leak[0])}
            forms = [each for each in admitted if b'method="post">' in answers[each].said.partition(b"<main")[2]]
            for response in [*answers.values(), *(each.ask(route, "POST", *target) for each in forms[:1])]:
                if response.status_code >= 500 or shows_markup(response):
                    faults.add((method, target[0], repr(response.exc_info[1]) if response.exc_info else "markup"))
    return found, faults


def test_every_route_has_an_expectation_and_every_expectation_a_route():
    known = {each.template for each in walking.routes() if not each.template.startswith("/admin/")}
    assert known == {route for _, route in expectations()}


@pytest.mark.parametrize("part", range(PARTS))
def test_each_route_lets_in_those_expected_and_keeps_markup_as_text(stored, part):
    expected = expectations()
    # The admin sends whoever is not signed in to it from its sign-out to its front door.
    found, faults = walk([each for each in walking.routes() if each.template != "/admin/logout/"][part::PARTS])
    wrong = {
        key: who
        for key, who in found.items()
        if (who - {"admin"} if key[1].startswith("/admin/") else who != expected.get(key))
    }
    assert not (wrong or faults), "\n".join(map(str, (*wrong.items(), *faults)))
