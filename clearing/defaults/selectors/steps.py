"""Who may take each step of a default, and from which status. The services, the pages and Today all read this."""

from collections.abc import Mapping
from datetime import datetime

from clearing.defaults.models import Agent, Appointment, Cap, CloseOut, Default, Portfolio, Seat
from clearing.defaults.selectors import auctions as auction_selectors
from portal import workflows
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Step

# The staff who manage defaults.
MANAGERS = (Role.RISK, Role.OPERATIONS)

# These size a default fund, and call additional contributions.
FUND_MANAGERS = (Role.RISK,)

DEFAULT_STEPS: dict[str, Step] = {
    "declare": Step("Declare the default", MANAGERS, [Default.Status.PROPOSED], style="btn-danger"),
    "withdraw": Step(
        "Withdraw it",
        MANAGERS,
        [Default.Status.PROPOSED],
        style="btn-outline-danger",
        reason_prompt="Reason to withdraw the proposal",
    ),
}
# The last two are taken on one of the close-out's books.
CLOSE_OUT_STEPS: dict[str, Step] = {
    "close": Step("Book the waterfall and close", MANAGERS, ["open"]),
    "take-over": Step("Take over contracts", MANAGERS, ["open"], style="btn-outline-secondary"),
    "merge": Step("Merge DMAs", MANAGERS, ["open"], style="btn-outline-secondary"),
    "auction": Step("Open an auction", MANAGERS, ["open"], style="btn-sm btn-outline-primary"),
    "hedge-cost": Step("Record a hedge's cost", MANAGERS, ["open"], style="btn-sm btn-outline-secondary"),
}
AUCTION_STEPS: dict[str, Step] = {
    "bid": Step("Bid", INSTRUCTORS, [Portfolio.Status.OPEN]),
    "award": Step("Award it to the highest bid", MANAGERS, [Portfolio.Status.OPEN]),
    "cancel": Step(
        "Cancel it",
        MANAGERS,
        [Portfolio.Status.OPEN],
        style="btn-outline-danger",
        reason_prompt="Reason to cancel the auction, which the bidders will read",
    ),
}
# These go by the status of the cap's loss distribution period.
CAP_STEPS: dict[str, Step] = {
    "propose": Step("Propose a higher cap", [Role.RISK], ["open"]),
    "accept": Step("Agree", [Role.AUTHORISER], ["open"], style="btn-sm btn-primary"),
    "reject": Step("Refuse", [Role.AUTHORISER], ["open"], style="btn-sm btn-outline-danger"),
}
AGENT_STEPS: dict[str, Step] = {"revoke": Step("Revoke", MANAGERS, ["approved"], style="btn-sm btn-outline-danger")}
APPOINTMENT_STEPS: dict[str, Step] = {"end": Step("End", MANAGERS, ["current"], style="btn-sm btn-outline-danger")}
SEAT_STEPS: dict[str, Step] = {
    "sign": Step("Sign", list(Role), ["unsigned"], style="btn-sm btn-primary"),
    "end": Step("End", MANAGERS, ["unsigned", "current"], style="btn-sm btn-outline-danger"),
}


def _open_to(user: User, status: str, steps: Mapping[str, Step], conditions: Mapping[str, bool]) -> list[str]:
    """Return each verb of `conditions` whose condition holds, if the user's role may take it from this status."""
    return [verb for verb, holds in conditions.items() if holds and steps[verb].is_open_to(user, status)]


def open_default_steps(default: Default, user: User) -> list[str]:
    """Return the steps that the user can take on a default. Whoever proposed it cannot declare it."""
    conditions = {"declare": workflows.is_second_person(user, [default.proposed_by_id]), "withdraw": True}
    return _open_to(user, default.status, DEFAULT_STEPS, conditions)


def open_close_out_steps(
    close_out: CloseOut, user: User, *, is_finished: bool, defaulter_has_contracts: bool, can_merge: bool
) -> list[str]:
    """Return the steps that the user can take on a close-out, given how far it has come."""
    conditions = {"close": is_finished, "take-over": defaulter_has_contracts, "merge": can_merge}
    return _open_to(user, close_out.status, CLOSE_OUT_STEPS, conditions)


def open_book_steps(close_out: CloseOut, user: User, *, has_contracts: bool, has_unauctioned: bool) -> list[str]:
    """Return the steps that the user can take on one of a close-out's books."""
    conditions = {"auction": has_unauctioned, "hedge-cost": has_contracts}
    return _open_to(user, close_out.status, CLOSE_OUT_STEPS, conditions)


def open_auction_steps(portfolio: Portfolio, user: User, now: datetime) -> list[str]:
    """Return the steps that the user can take on an auction. Survivors bid until it closes, and then it is awarded."""
    takes_bids = portfolio.takes_bids(now)
    conditions = {"bid": takes_bids, "award": not takes_bids, "cancel": True}
    verbs = _open_to(user, portfolio.status, AUCTION_STEPS, conditions)
    if "bid" in verbs and not auction_selectors.own_account(portfolio, user):
        verbs.remove("bid")
    if "award" in verbs and not auction_selectors.best_bid(portfolio):
        verbs.remove("award")
    return verbs


def open_cap_steps(cap: Cap, user: User) -> list[str]:
    """Return the steps that the user can take on a cap that the user can see."""
    is_proposed = cap.proposed is not None
    conditions = {"propose": True, "accept": is_proposed, "reject": is_proposed}
    return _open_to(user, cap.period.status, CAP_STEPS, conditions)


def open_agent_steps(agent: Agent, user: User) -> list[str]:
    """Return the steps that the user can take on an outsourcing agent."""
    status = "revoked" if agent.revoked_on else "approved"
    return _open_to(user, status, AGENT_STEPS, {"revoke": True})


def open_appointment_steps(appointment: Appointment, user: User) -> list[str]:
    """Return the steps that the user can take on an agent's appointment."""
    status = "ended" if appointment.ended_on else "current"
    return _open_to(user, status, APPOINTMENT_STEPS, {"end": True})


def open_seat_steps(seat: Seat, user: User) -> list[str]:
    """Return the steps that the user can take on a seat. Only its own holder signs for it."""
    return _open_to(user, seat.status, SEAT_STEPS, {"sign": seat.user_id == user.pk, "end": True})
