"""A transfer's guided path: where it stands, who is waited for, and by when."""

from dataclasses import dataclass, replace
from datetime import datetime

from clearing.porting.models import Transfer
from clearing.porting.rules import Deadlines
from portal import words
from portal.timeline import Stage

Status = Transfer.Status

RESPONSE = "Response"
# The stages that a new form has ahead of it.
FORM_STAGES = ("Two signatures", "Contracts listed", RESPONSE, "Consent", "Transfer")
FORM_STAGES_OF_TERMINATION = ("Two signatures", "Transfer")


@dataclass(frozen=True)
class _Planned:
    title: str
    is_done: bool
    done_at: datetime | None
    who: str
    due_at: datetime
    wait: str  # What is waited for, as the end of "It waits for".


def stages(transfer: Transfer, times: Deadlines) -> list[Stage]:
    """Return a transfer's path. In one that came to nothing, the stage that it had reached has failed."""
    found: list[Stage] = []
    is_reached = True
    for each in _plan(transfer, times):
        if each.is_done:
            found.append(Stage(each.title, "done", at=each.done_at))
        elif transfer.status == Status.REFUSED:
            refused = Stage(each.title, "failed", transfer.status, transfer.ended_at)
            found.append(refused if each.title == RESPONSE else Stage(each.title, "dropped"))
        elif transfer.ended_at:
            failed = Stage(each.title, "failed", transfer.status, transfer.ended_at)
            found.append(failed if is_reached else Stage(each.title, "dropped"))
        else:
            waited_for = Stage(each.title, "next", each.who, each.due_at)
            found.append(waited_for if is_reached else replace(waited_for, state="later", who=""))
        is_reached = is_reached and each.is_done
    return found


def headline(transfer: Transfer, times: Deadlines) -> str:
    """Return where a transfer stands, in one sentence."""
    if transfer.status == Status.DONE:
        return f"{words.count(len(transfer.contract_numbers), 'contract')} moved to {transfer.target.member}."
    if transfer.ended_at:
        return "The transfer has ended, and nothing has moved."
    current = next(each for each in _plan(transfer, times) if not each.is_done)
    return f"It waits for {current.wait} {words.moment(current.due_at)}."


def _plan(transfer: Transfer, times: Deadlines) -> list[_Planned]:
    receiver = transfer.target.member.code
    carrier = transfer.source.member.code
    is_made = transfer.status == Status.DONE
    wait = f"a second signature from an authoriser of {receiver}, by"
    plan = [_Planned("Two signatures", bool(transfer.signed_at), transfer.signed_at, receiver, times.form_by, wait)]
    is_by_hand = transfer.is_termination or transfer.is_from_defaulter
    if not transfer.is_termination and (is_by_hand or not transfer.source.client_id):
        is_passed = bool(transfer.verified_at) or is_made
        wait = "operations to check the papers, by"
        plan.append(_Planned("Papers", is_passed, transfer.verified_at, "operations", times.announce_at, wait))
    if is_by_hand:
        wait = "operations to move the contracts, by"
        return [*plan, _Planned("Transfer", is_made, transfer.ended_at, "operations", times.consent_by, wait)]
    is_listed = _has_passed(transfer, times.announce_at, (Status.UNSIGNED, Status.RECEIVED, Status.NOTIFIED))
    is_unopposed = is_listed and _has_passed(transfer, times.respond_by, (Status.ANNOUNCED,))
    is_unopposed = is_unopposed and transfer.status != Status.REFUSED
    has_consent = bool(transfer.consented_at)
    return [
        *plan,
        _Planned("Contracts listed", is_listed, None, "the house", times.announce_at, "the list of contracts, on"),
        _Planned(RESPONSE, is_unopposed, None, carrier, times.respond_by, f"any response from {carrier}, until"),
        _Planned(
            "Consent", has_consent, transfer.consented_at, receiver, times.consent_by, f"{receiver} to consent, by"
        ),
        _Planned("Transfer", is_made, transfer.ended_at, "the house", times.transfer_at, "the contracts to move, on"),
    ]


def _has_passed(transfer: Transfer, deadline: datetime, statuses_before: tuple[str, ...]) -> bool:
    """Return whether the timetable took a transfer past a deadline. An ended one is judged by when it ended."""
    if transfer.ended_at is None:
        return transfer.status not in statuses_before
    # The carrying member is told only of a form that is signed and whose papers allow it.
    return transfer.status == Status.DONE or (transfer.carrier_id is not None and transfer.ended_at > deadline)
