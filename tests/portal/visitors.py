"""Who may use each route, and a visitor in each role to try it."""

import copy
from pathlib import Path

from django.db import transaction
from django.test import Client

from portal import clock
from portal.models import Client as Party
from portal.models import Member, Upload, User
from portal.people import tokens
from portal.roles import INSTRUCTORS, MEMBERS, STAFF, Role
from tests import walking

GROUPS = {"everyone": (*Role, "other"), "members": MEMBERS, "instructors": INSTRUCTORS, "staff": STAFF}


def expectations():
    lines = (each.partition("#")[0].split() for each in Path(__file__).with_name("routes.txt").read_text().splitlines())
    return {
        (method, route): {str(each) for word in who for each in GROUPS.get(word, [word])}
        for method, route, *who in filter(None, lines)
    }


class Visitor:
    """`other` is an authoriser of a member that has no part in anything."""

    def __init__(self, name):
        self.name = name
        self.client = Client()
        self.user = None
        self.token = "none"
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
