"""Who may quote, who sets the widths and the Firm Days, and who may confirm a cross trade."""

from datetime import datetime

from clearing.prices.models import Cross, Round
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Step

QUOTERS = INSTRUCTORS
DEALER_QUOTE_SENDERS = (Role.RISK,)
FIRM_DAY_CHOOSERS = (Role.RISK,)

# The steps on a cross trade.
STEPS: dict[str, Step] = {"confirm": Step("Confirm execution", INSTRUCTORS, [Cross.Status.DUE])}


def open_steps(cross: Cross, user: User, now: datetime) -> list[str]:
    """Return the verbs of the steps that a user may take on a cross trade. Each side confirms it once, in time."""
    if user.member_id not in cross.unconfirmed or now > cross.due_at:
        return []
    return [verb for verb, step in STEPS.items() if step.is_open_to(user, cross.status)]


def may_quote(days_round: Round | None, user: User, now: datetime) -> bool:
    """Return whether this user may give quotes now, in the day's round if that has begun."""
    return days_round is not None and user.role in QUOTERS and days_round.is_open(now)
