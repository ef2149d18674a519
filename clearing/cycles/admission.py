"""Who may take a step in a cycle, and when."""

from collections.abc import Sequence

from django.db.models import QuerySet

from clearing.cycles import closing
from clearing.cycles.models import Cycle, Part
from portal import access, words
from portal.errors import Conflict
from portal.models import Account, User
from portal.roles import Role


def signed_accounts() -> QuerySet[Account]:
    own = Account.objects.filter(service="RATES", kind=Account.Kind.HOUSE, is_open=True, member__is_active=True)
    return own.filter(member__signatory__is_accepted=True).select_related("member")


def lock(
    cycle_id: int, actor: User, roles: Sequence[Role], action: str, *expected: Cycle.Status, kind: str = ""
) -> Cycle:
    cycle = access.lock(Cycle.objects.all(), actor, pk=cycle_id)
    access.require(actor, roles, action)
    if kind and cycle.kind != kind:
        raise Conflict("wrong_kind", f"{cycle} is a {cycle.kind} cycle. Only in a {kind} cycle can you {action}.")
    if cycle.status not in expected:
        raise Conflict("wrong_status", f"{cycle} is {cycle.status}. To {action}, it must be {words.listed(expected)}.")
    return cycle


def own_part(cycle: Cycle, actor: User) -> Part:
    return closing.parts_of(cycle).get(account__member=actor.member_id or 0)


def signed_part(cycle: Cycle, actor: User) -> Part:
    part = own_part(cycle, actor)
    if not signed_accounts().filter(pk=part.account_id).exists():
        raise Conflict("not_a_signatory", f"{actor.member} is no longer eligible to take part. Ask operations why.")
    return part
