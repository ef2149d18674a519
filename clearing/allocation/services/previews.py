"""What a notice would do. It is the real notice, rolled back."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.allocation.models import End
from clearing.allocation.rules import Share
from clearing.allocation.selectors import orders
from clearing.allocation.services import notices as notice_services
from clearing.margin.selectors import holdings
from clearing.margin.services.checks import Check
from clearing.trades.models import Contract
from clearing.valuation.rules.curves import Unpriceable
from portal import access
from portal.models import Account, User


@dataclass(frozen=True)
class PreviewedPart:
    """This is what one account would take. Its client and its margin are given only if the sender may see them."""

    account: str
    client: str
    notional: Decimal
    percent: Decimal  # Of the order.
    awaiting: str  # The account's member, if that has yet to accept.
    requirement_before: Decimal | None
    requirement_after: Decimal | None


@dataclass(frozen=True)
class NoticePreview:
    """This is what a notice would do, and who would have to accept it first."""

    parts: list[PreviewedPart]
    allocated: Decimal
    unallocated: Decimal
    margin_currency: str
    awaiting: list[str]
    due_at: datetime | None


def preview(shares: Sequence[Share], *, actor: User, now: datetime) -> NoticePreview:
    """Return what one contract's notice would do, or raise `Ineligible` if it would be refused. Nothing is kept."""
    with transaction.atomic():
        (notice,) = notice_services.allocate(shares, actor=actor, now=now)
        if notice.refusal:
            raise notice.refusal
        assert notice.allocation and notice.contract
        unanswered = End.objects.filter(allocation=notice.allocation, accepted_at=None)
        awaiting = list(unanswered.values_list("member__code", flat=True))
        transaction.set_rollback(True)
    order = notice.contract
    receivers = Account.objects.filter(code__any=list(notice.amounts)).select_related("member", "client")
    by_code = {each.code: each for each in receivers}
    own = {each: notice.amounts[each.code] for each in access.visible(receivers, actor)}
    requirements = _requirements(order, own, now)
    parts = []
    for code, amount in notice.amounts.items():
        account = by_code[code]
        before, after = requirements.get(account, (None, None))
        parts.append(
            PreviewedPart(
                account=code,
                client=str(account.client or account.get_kind_display()) if account in own else "",
                notional=amount,
                percent=100 * amount / order.notional,
                awaiting=account.member.code if account.member.code in awaiting else "",
                requirement_before=before,
                requirement_after=after,
            )
        )
    return NoticePreview(
        parts=parts,
        allocated=notice.allocation.allocated,
        unallocated=order.notional - orders.promised_notional(order) - notice.allocation.allocated,
        margin_currency=order.account.service.base_currency,
        awaiting=awaiting,
        due_at=notice.allocation.due_at,
    )


@transaction.atomic
def _requirements(
    order: Contract, amounts: Mapping[Account, Decimal], now: datetime
) -> dict[Account, tuple[Decimal, Decimal]]:
    """Return each account's margin requirement without its part and with it, where that can be calculated."""
    check = Check(amounts, now)
    whole = holdings.for_deal(order)
    found = {}
    for account, amount in amounts.items():
        with suppress(Unpriceable):
            before, after = check.trial(account, [whole.times(float(amount / order.notional))])
            found[account] = (before.requirement, after.requirement)
    return found
