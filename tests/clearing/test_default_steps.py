"""The pages of a default offer each user the steps that the table opens to it."""

import re
from decimal import Decimal

from clearing.defaults.rules import waterfall
from clearing.defaults.selectors import waterfalls
from clearing.defaults.services import declarations, registers
from portal import clock
from portal.models import Member, User
from tests.house import browser


def as_operations():
    return {"actor": User.objects.get(username="operations"), "now": clock.now()}


def verbs_offered(username, path):
    page = browser(username).get(path).content.decode()
    return re.findall(r'method="post" action="/defaults/[^"]*/(\w+)/"', page)


def test_a_proposal_is_offered_for_declaring_only_to_a_second_manager(db):
    page = declarations.propose(member="ALP", reason="It has not paid", **as_operations()).get_absolute_url()
    assert verbs_offered("risk", page) == ["declare", "withdraw"]
    assert verbs_offered("operations", page) == ["withdraw"]
    assert verbs_offered("treasury", page) == []


def test_the_registers_offer_a_seat_for_signing_only_to_its_holder(db):
    registers.approve_agent(name="Agent", **as_operations())
    registers.appoint(agent="Agent", member="ALP", **as_operations())
    registers.invite(service="FX", user="alp.auth", **as_operations())
    assert verbs_offered("risk", "/defaults/registers/") == ["revoke", "end", "end"]
    assert verbs_offered("alp.auth", "/defaults/registers/") == ["sign"]
    assert verbs_offered("alp.input", "/defaults/registers/") == []


def test_a_member_is_shown_what_its_own_accounts_bear_and_no_other_code(db):
    stake = waterfall.Stake("CHR-FX-H", is_client=False, result=Decimal(-30), collateral=Decimal(0))
    contributions = dict.fromkeys(["ALP-FX-H", "ALP-NO-ACCOUNT", "BRV-FX-H"], Decimal(100))
    result = waterfall.run([stake], Decimal(0), {"contributions": contributions})
    borne = waterfalls.borne_by(Member.objects.get(code="ALP").pk, result)
    assert [(code, amount) for _, code, amount in borne] == [("ALP-FX-H", 10)]
