"""Who takes part in a cycle, and with which contracts."""

from collections.abc import Iterable
from datetime import date

from django.db.models import QuerySet

from clearing.cycles.models import Cycle, Part
from clearing.products.models import EligibleProduct
from clearing.trades.models import Contract, ContractQuerySet
from portal import access
from portal.errors import Conflict
from portal.models import Account, User


def signed_accounts() -> QuerySet[Account]:
    """Return the open RATES house account of each active member that has signed the compression documentation."""
    own = Account.objects.filter(service="RATES", kind=Account.Kind.HOUSE, is_open=True, member__is_active=True)
    return own.filter(member__signatory__is_accepted=True).select_related("member")


def parts_of(cycle: Cycle) -> QuerySet[Part]:
    """Return every part of the cycle, in the order of their accounts' codes."""
    return cycle.parts.select_related("account__member", "account__service").order_by("account__code")


def visible_parts(cycle: Cycle, reader: User) -> list[Part]:
    """Return the parts that the reader may see. Staff see all, and a member its own alone."""
    return list(access.visible(parts_of(cycle), reader))


def statuses_by_member(cycle: Cycle) -> list[tuple[str, str]]:
    """Return each member's code with the status of its part, which all the members of a member cycle may see."""
    return list(parts_of(cycle).values_list("account__member__code", "status"))


def own_part(cycle: Cycle, actor: User) -> Part:
    """Return the part of the actor's member."""
    return parts_of(cycle).get(account__member=actor.member_id or 0)


def signed_part(cycle: Cycle, actor: User) -> Part:
    """Return the part of the actor's member, and refuse a member that is no longer eligible."""
    part = own_part(cycle, actor)
    if not signed_accounts().filter(pk=part.account_id).exists():
        raise Conflict("not_a_signatory", f"{actor.member} is no longer eligible to take part. Ask operations why.")
    return part


def nominating_parts(cycle: Cycle) -> list[Part]:
    """Return the parts that have nominated and are still eligible, and refuse a cycle with fewer than two."""
    parts = list(parts_of(cycle).filter(status=Part.Status.SUBMITTED, account__in=signed_accounts()))
    if len(parts) < 2:
        raise Conflict("too_few_members", "Two or more eligible members must nominate first.")
    return parts


def newest_part_open_to_nominations(user: User) -> Part | None:
    """Return the part of the user's member in its newest open provider cycle, if it is in one."""
    open_parts = Part.objects.filter(
        cycle__status=Cycle.Status.OPEN, cycle__kind=Cycle.Kind.PROVIDER, account__member=user.member_id or 0
    )
    return access.visible(open_parts, user).order_by("pk").last()


def eligible_contracts(account_ids: Iterable[int], day: date) -> ContractQuerySet:
    """Return the contracts of these accounts that a cycle on the day can end: live then, with any upfront paid."""
    unmatured = Contract.objects.live().filter(account__in=account_ids, terms__maturity_date__gt=day)
    return unmatured.exclude(upfront_date__gt=day)


def currencies() -> list[str]:
    """Return the currencies in which swaps are cleared, and so in which a member can set tolerances."""
    product_codes = EligibleProduct.objects.filter(service="RATES").values_list("code", flat=True)
    return sorted({code[:3] for code in product_codes})
