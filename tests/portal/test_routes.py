"""Every route, as every role, as another member and as nobody, in a house whose every name holds markup.

`routes.txt` says who is let in. Anyone else must be refused, and nobody may meet a server error.
"""

import base64
import copy
import re
from pathlib import Path

import pytest
from django.db import transaction
from django.test import Client

from portal import clock
from portal.models import Client as Party
from portal.models import Member, Upload, User
from portal.people import tokens
from portal.roles import INSTRUCTORS, MEMBERS, STAFF, Role
from tests import walking

GROUPS = {"everyone": (*Role, "other"), "members": MEMBERS, "instructors": INSTRUCTORS, "staff": STAFF}
PARTS = 4
# These give one as an example, or repeat the one that was sent.
NAME_ACCOUNTS = ("/schema/", "/collateral/instructions/", "/preview/", "/thresholds/", "/margin/what-if/")


def expectations():
    lines = (each.partition("#")[0].split() for each in Path(__file__).with_name("routes.txt").read_text().splitlines())
    return {
        (method, route): {str(each) for word in who for each in GROUPS.get(word, [word])}
        for method, route, *who in filter(None, lines)
    }


class Visitor:
    """`other` is an authoriser of a member that has no part in anything."""

    def __init__(self, name):
        self.name, self.client, self.user, self.token = name, Client(), None, "none"
        if name != "nobody":
            role = Role.AUTHORISER if name == "other" else name
            stranger = Member.objects.get(code="IVR") if role in MEMBERS else None
            party = (
                Party.objects.filter(name__endswith="Quillmere Asset Management").first()
                if role == "executor"
                else None
            )
            self.user = User.objects.create(username=f"as.{name}", role=role, member=stranger, client=party)
            self.client.force_login(self.user)
            self.token = tokens.issue(user=self.user, now=clock.now())
        self.cookies = self.client.cookies

    @transaction.atomic
    def ask(self, route, method, address, thing, member):
        if self.name in MEMBERS:
            User.objects.filter(pk=self.user.pk).update(member=member)
        is_personal = (
            thing and thing.scope.user and (not thing.scope.members or (method, type(thing)) == ("POST", Upload))
        )
        if is_personal and self.name in Role.values:
            type(thing).objects.filter(pk=thing.pk).update(**{thing.scope.user: self.user})
        self.client.cookies = copy.deepcopy(self.cookies)
        send = getattr(self.client, method.lower())
        response = send(
            address.replace("{token_key}", self.token[:15]),
            headers={"Authorization": f"Token {self.token}"},
            **walking.body(route, method, thing),
        )
        response.said = b"".join(response.streaming_content) if response.streaming else response.content
        transaction.set_rollback(True)
        return response


def is_let_in(response):
    return response.status_code not in (401, 403, 404) and "/login/" not in response.get("Location", "")


def shows_markup(response):
    charts = map(base64.b64decode, re.findall(rb"svg\+xml;base64,([^\"]+)", response.said))
    is_page = response.get("Content-Type", "").startswith("text/html")
    return is_page and any(walking.MARKUP[:10].encode() in each for each in (response.said, *charts))


def walk(routes):
    """Who is let in to each, and what went wrong."""
    assert walking.mark_up() > 40
    visitors, found, faults = [Visitor(name) for name in (*Role.values, "other", "nobody")], {}, set()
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
