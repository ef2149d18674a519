"""Who may answer a trade that waits for affirmation."""

from clearing.trades.models import Trade
from portal.models import User
from portal.roles import INSTRUCTORS
from portal.workflows import Step

STEPS: dict[str, Step] = {
    "affirm": Step("Affirm and clear", INSTRUCTORS, [Trade.Status.WAITING]),
    # From the member that submitted the trade, this withdraws it.
    "decline": Step("Decline", INSTRUCTORS, [Trade.Status.WAITING], style="btn-outline-danger"),
}


def is_awaited(trade: Trade, user: User) -> bool:
    """Return whether this user's member is the one that must affirm the trade."""
    return trade.awaiting_id == user.member_id


def open_steps(trade: Trade, user: User) -> dict[str, Step]:
    """Return, by verb, the steps that this user may take on a trade that it can see."""
    if not trade.awaits_affirmation:
        return {}
    verbs = ["affirm", "decline"] if is_awaited(trade, user) else ["decline"]
    return {verb: STEPS[verb] for verb in verbs if STEPS[verb].is_open_to(user, trade.status)}


def may_answer(user: User) -> bool:
    """Return whether this user's role may take any of the steps."""
    return any(user.role in step.roles for step in STEPS.values())
