"""Setting the excess that a member keeps in an account."""

from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.urls import reverse

from collateral.models import Threshold
from collateral.rules import deadlines
from collateral.selectors import steps, validation
from portal import access, audit, money, notices, words
from portal.errors import Refused
from portal.models import User


@transaction.atomic
def set_threshold(
    *, account: str, amount: Decimal, repays_excess: bool = False, actor: User, now: datetime
) -> Threshold:
    """Record an account's new threshold, and whether cash beyond it is repaid. It applies from a later day."""
    access.require(actor, steps.THRESHOLD_ROLES, "set a threshold")
    own = validation.own_account(account, actor)
    currency = own.service.base_currency
    if not 0 <= amount < money.LARGEST or amount != money.rounded(amount, currency):
        raise Refused("invalid_amount", f"The threshold is zero or more, in whole cents of {currency}.", field="amount")
    if amount and not own.is_members_own:
        message = f"Only a house account or a client buffer has a threshold. For {own}, leave it at zero."
        raise Refused("no_threshold", message, field="amount")
    threshold = Threshold.objects.create(
        account=own,
        amount=money.rounded(amount, currency),
        repays_excess=repays_excess,
        effective_from=deadlines.threshold_effective_from(now),
        set_by=actor,
        set_at=now,
    )
    text = (
        f"From {words.day(threshold.effective_from)}, {own} keeps an excess of {money.show(amount, currency)}, "
        f"and cash beyond it is {'repaid' if repays_excess else 'left there'}."
    )
    audit.record("threshold.set", threshold, text, actor=actor, members=[own.member_id], at=now)
    notices.tell_member(own.member_id, text, link=reverse("thresholds"), at=now, but=actor)
    return threshold
