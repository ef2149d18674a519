"""Who may reverse a trade, and who may answer on a hedge. The services, the pages and Today all read this table."""

from dataclasses import replace

from clearing.offsets.models import Hedge
from clearing.trades.models import Event, Trade
from portal import workflows
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.timeline import Stage
from portal.workflows import Action, Step

HEDGE_BOOKERS = (Role.OPERATIONS,)

# The steps of a hedge.
STEPS: dict[str, Step] = {
    "confirm": Step("Confirm it", INSTRUCTORS, [Hedge.Status.WAITING]),
    "reject": Step(
        "Dispute it",
        (*INSTRUCTORS, Role.OPERATIONS),
        [Hedge.Status.WAITING],
        style="btn-outline-danger",
        reason_prompt="Reason, which the other side will read",
    ),
}
# The one step of a reversal. Its statuses are the trade's.
REVERSE = Step("Reverse it", INSTRUCTORS, [Trade.Status.CLEARED], style="btn-outline-danger")


def hedge_actions(hedge: Hedge, user: User) -> list[Action]:
    """Return what the hedge's page offers the user. What a member disputes, the house withdraws."""
    steps = dict(STEPS)
    if not user.member_id:
        steps["reject"] = replace(STEPS["reject"], label="Withdraw it")
    verbs = [verb for verb, step in steps.items() if step.is_open_to(user, hedge.status)]
    return workflows.actions(steps, verbs, "hedge-step", hedge.pk)


def hedge_path(hedge: Hedge) -> list[Stage]:
    """Return where a hedge stands, from its booking to its novation."""
    booked = Stage("Booking", "done", "The house")
    if hedge.status == Hedge.Status.WAITING:
        awaited = Stage("Confirmation", "next", hedge.account.member.code, hedge.due_at)
        return [booked, awaited, Stage("Novation", "later")]
    if hedge.trade is None:
        return [booked, Stage("Confirmation", "failed", hedge.get_status_display()), Stage("Novation", "dropped")]
    confirmed = Stage("Confirmation", "done", hedge.account.member.code)
    if hedge.trade.status == Trade.Status.WAITING:
        return [booked, confirmed, Stage("Novation", "next", "the next Morning Call")]
    state = "done" if hedge.trade.status == Trade.Status.CLEARED else "failed"
    return [booked, confirmed, Stage("Novation", state, at=hedge.trade.decided_at)]


def may_reverse(trade: Trade, user: User) -> bool:
    """Return whether the user may ask for the trade to be reversed now."""
    return REVERSE.is_open_to(user, trade.status) and not why_not_reversible(trade)


def why_not_reversible(trade: Trade) -> str:
    """Return why the trade cannot be reversed, or "" if it can."""
    if trade.status not in REVERSE.statuses:
        return f"Trade {trade} is {trade.status}. Only a cleared one can be reversed."
    if earlier := trade.reversals.exclude(opposite__status=Trade.Status.REJECTED).first():
        return f"Trade {earlier.opposite} reverses it already."
    if any(account and account.member.is_house for account in (trade.account, trade.counterparty_account)):
        return "A hedge is offset by another, which the house books."
    ended = trade.contracts.filter(ended_by__isnull=False)
    # An opposite trade in the first account would then open a position, and close none.
    if ended.exclude(ended_by__kind__in=[Event.Kind.COMPRESSION, Event.Kind.BLENDING]).exists():
        return f"A contract of {trade} has since moved, changed or matured. Submit the trades that you need instead."
    return ""
