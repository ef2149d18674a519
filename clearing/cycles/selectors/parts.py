"""Who takes part in a cycle, and with which contracts."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Exists, OuterRef, QuerySet

from clearing.cycles.models import Cycle, Part
from clearing.products.models import EligibleProduct
from clearing.trades.models import Contract, ContractQuerySet
from portal import access
from portal.errors import Conflict
from portal.models import Account, User

# Today counts eligible contracts after every page view, so the count must not grow with the book.
MOST_COUNTED = 5000


def signed_accounts() -> QuerySet[Account]:
    """Return the open RATES house account of each active member that has signed the compression documentation."""
    own = Account.objects.filter(service="RATES", kind=Account.Kind.HOUSE, is_open=True, member__is_active=True)
    return own.filter(member__signatory__is_accepted=True).select_related("member")


def parts_of(cycle: Cycle) -> QuerySet[Part]:
    """Return every part of the cycle, in the order of their accounts' codes."""
    return cycle.parts.select_related("account__member", "account__service", "call").order_by("account__code")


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
    parts = list(_nominating(cycle))
    if len(parts) < 2:
        raise Conflict("too_few_members", "Two or more eligible members must nominate first.")
    return parts


def has_enough_nominations(cycle: Cycle) -> bool:
    """Return whether two or more eligible members have nominated, as a proposal needs."""
    return _nominating(cycle).count() >= 2


def _nominating(cycle: Cycle) -> QuerySet[Part]:
    return parts_of(cycle).filter(status=Part.Status.SUBMITTED, account__in=signed_accounts())


def newest_part_open_to_nominations(user: User) -> Part | None:
    """Return the part of the user's member in its newest open provider cycle, if it is in one."""
    open_parts = Part.objects.filter(
        cycle__status=Cycle.Status.OPEN, cycle__kind=Cycle.Kind.PROVIDER, account__member=user.member_id or 0
    )
    return access.visible(open_parts, user).order_by("pk").last()


def eligible_contracts(account_ids: Iterable[int], day: date) -> ContractQuerySet:
    """Return the contracts of these accounts that a cycle on the day can end: live then, with any upfront paid."""
    return _unexpired(day).filter(account__in=account_ids)


def _unexpired(day: date) -> ContractQuerySet:
    return Contract.objects.live().filter(terms__maturity_date__gt=day).exclude(upfront_date__gt=day)


def count_eligible(part: Part, day: date) -> int:
    """Return how many contracts the part's member could nominate, counting no further than `MOST_COUNTED`."""
    return eligible_contracts([part.account_id], day)[:MOST_COUNTED].count()


def eligible_in_words(count: int) -> str:
    """Return what `count_eligible` found, such as "364 contracts are eligible"."""
    if count == 1:
        return "1 contract is eligible"
    return f"{count:,} {'or more ' if count >= MOST_COUNTED else ''}contracts are eligible"


def concerned_parts(cycle: Cycle) -> list[Part]:
    """Return the parts whose members have a part to play in the cycle, and so are told of it.

    In a member cycle that is every member named. In a provider cycle it is, until there is a proposal, each that has
    nominated or has a contract that it could nominate, and from then on each that the proposal touches.
    """
    parts = list(cycle.parts.exclude(status=Part.Status.UNTOUCHED).select_related("account__member").order_by("pk"))
    if cycle.kind == Cycle.Kind.MEMBER:
        return parts
    has_eligible = Exists(_unexpired(cycle.day).filter(account=OuterRef("account")))
    could_nominate = set(cycle.parts.filter(has_eligible).values_list("pk", flat=True))
    return [part for part in parts if part.status != Part.Status.INVITED or part.pk in could_nominate]


def currencies() -> list[str]:
    """Return the currencies in which swaps are cleared, and so in which a member can set tolerances."""
    product_codes = EligibleProduct.objects.filter(service="RATES").values_list("code", flat=True)
    return sorted({code[:3] for code in product_codes})
