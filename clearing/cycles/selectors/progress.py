"""Where a cycle stands for one reader: the sentence that its page leads with, and its guided path."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from clearing.cycles.models import Cycle, Part
from clearing.cycles.selectors import parts as cycle_parts
from clearing.cycles.selectors.steps import STEPS
from portal import timeline, words
from portal.models import User
from portal.timeline import Stage

Kind = Cycle.Kind
Status = Cycle.Status

_TITLES = {
    Kind.MEMBER: ("Upload parts", "Confirmation", "Acceptance", "Compression"),
    Kind.PROVIDER: ("Nominations", "Proposal", "Acceptance", "Compression"),
}
_COLLECTING, _PROPOSING, _ACCEPTING, _COMPRESSING = range(4)


@dataclass(frozen=True)
class Progress:
    """What a cycle's page leads with."""

    headline: str
    tone: str
    stages: list[Stage]


def for_reader(cycle: Cycle, own: Part | None, reader: User) -> Progress:
    """Return where the cycle stands. `own` is the reader's part, which staff do not have."""
    parts = cycle_parts.concerned_parts(cycle)
    titles = _TITLES[Kind(cycle.kind)]
    if cycle.status == Status.DONE:
        stages = timeline.path(titles, len(titles))
        stages[-1] = replace(stages[-1], at=cycle.compression_at)
        return Progress(_done(own), "good", stages)
    reached = _reached(cycle, parts, own)
    if not cycle.is_under_way:
        dropped = [Stage(title, "dropped") for title in titles[reached + 1 :]]
        stages = [*timeline.path(titles, reached)[:reached], Stage(titles[reached], "failed"), *dropped]
        return Progress(f"The cycle was {cycle.status}, and no contract changed.", "bad", stages)
    awaited = _awaited(parts, reached)
    needs_colleague = reached == _ACCEPTING and own in awaited and reader.role not in STEPS["accept"].roles
    who = "your authoriser" if needs_colleague else _who(cycle, reached, awaited, own)
    stages = timeline.path(titles, reached, who=who, by=cycle.compression_at)
    if own and own.status == Part.Status.UNTOUCHED:
        return Progress("The proposal has nothing for you, so you need not answer.", "", stages)
    if own and own not in parts:
        return Progress("You have no contract that this cycle could end.", "", stages)
    if own in awaited:
        return Progress(_own_step(cycle, reached, who), "waiting", stages)
    if reached == _COMPRESSING:
        return Progress(f"All have accepted. It takes effect at {words.moment(cycle.compression_at)}.", "good", stages)
    return Progress(f"The cycle waits for {who} {_awaited_step(cycle, reached)}.", "", stages)


def _reached(cycle: Cycle, parts: Sequence[Part], own: Part | None) -> int:
    """Return the stage that the cycle is at, or was at when it ended."""
    statuses = {part.status for part in parts}
    if any(part.effect for part in parts):
        return _COMPRESSING if statuses == {Part.Status.ACCEPTED} else _ACCEPTING
    if cycle.kind == Kind.MEMBER:
        return _PROPOSING if statuses == {Part.Status.SUBMITTED} else _COLLECTING
    # A provider cycle goes on without those that do not nominate. A member that has not is still at that stage.
    if own and own.status == Part.Status.INVITED:
        return _COLLECTING
    return _PROPOSING if cycle_parts.has_enough_nominations(cycle) else _COLLECTING


def _awaited(parts: Sequence[Part], reached: int) -> list[Part]:
    status = {_COLLECTING: Part.Status.INVITED, _ACCEPTING: Part.Status.SUBMITTED}.get(reached)
    return [part for part in parts if part.status == status]


def _who(cycle: Cycle, reached: int, awaited: Sequence[Part], own: Part | None) -> str:
    """Return who is waited for. The members of a provider cycle are not named to each other."""
    if reached == _PROPOSING:
        return "operations"
    if reached == _COMPRESSING:
        return "the compression time"
    if own in awaited:
        return "you"
    if own and cycle.kind == Kind.PROVIDER:
        return "other members"
    return words.listed([part.account.member.code for part in awaited], "and", most=4) if awaited else "members"


def _own_step(cycle: Cycle, reached: int, who: str) -> str:
    if reached == _ACCEPTING:
        return f"{who.capitalize()} must accept or reject the proposal by {words.moment(cycle.compression_at)}."
    if cycle.kind == Kind.MEMBER:
        return "Upload your part: the contracts to end, and any to register."
    return "Nominate the contracts that this cycle may end."


def _awaited_step(cycle: Cycle, reached: int) -> str:
    if reached == _ACCEPTING:
        return "to accept"
    if reached == _PROPOSING:
        return "to confirm the parts" if cycle.kind == Kind.MEMBER else "to make a proposal"
    return "to upload a part" if cycle.kind == Kind.MEMBER else "to nominate"


def _done(own: Part | None) -> str:
    if own is None:
        return "The cycle has taken effect."
    if not own.effect:
        return "The cycle has taken effect, and changed none of your contracts."
    return f"The cycle ended {own.effect['ended']:,} of your contracts, and registered {own.effect['registered']:,}."
