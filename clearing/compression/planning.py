"""What compression would make of some holdings. The portal and `novate compress` both decide here."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from clearing.compression import blending, rules
from clearing.compression.blending import Leg
from clearing.compression.rules import Holding
from clearing.products.terms import CdsTerms

ALONE = "No other contract in the account has its terms and its rate."
NO_GAIN = "No fewer contracts would pay the same."


@dataclass(frozen=True)
class Step:
    """These end, and those are created."""

    ends: list[Holding]
    creates: list[Leg]
    is_blend: bool = False

    @property
    def ended(self) -> int:
        return sum(len(each.numbers) for each in self.ends)

    @property
    def numbers(self) -> list[int]:
        return [number for each in self.ends for number in each.numbers]


def netted(group: Sequence[Holding]) -> Step:
    position = rules.net(group)
    return Step(list(group), [(position, group[0].rate)] * bool(position))


def blended(group: Sequence[Holding]) -> Step | None:
    """For one account's holdings of one set of terms. It nets equal rates instead, if that leaves as few."""
    steps = [netted(each) for each in rules.nettable(group)]
    if len(steps) > 1 and not isinstance(group[0].terms, CdsTerms):
        legs = blending.blend([(each.position, each.rate) for each in group], group[0].terms)
        if len(legs) < sum(len(step.creates) for step in steps):
            return Step(list(group), legs, is_blend=True)
    useful = [step for step in steps if step.ended > 1]
    return (
        Step([each for step in useful for each in step.ends], [leg for step in useful for leg in step.creates])
        if useful
        else None
    )


@dataclass
class Plan:
    steps: list[Step] = field(default_factory=list)
    skipped: dict[tuple[str, str], list[Holding]] = field(
        default_factory=lambda: defaultdict(list)
    )  # By account and reason.


def plan(
    holdings: Iterable[Holding],
    day: date,
    *,
    blend: bool = False,
    by_desk: bool = False,
    excluded_desks: Collection[str] = (),
) -> Plan:
    found = Plan()

    def ready() -> Iterator[Holding]:
        for each in holdings:
            reason = (
                f"The election leaves out the desk {each.desk}."
                if each.desk in excluded_desks
                else each.waits(day, "it")
            )
            if reason:
                found.skipped[each.account, reason].append(each)
            else:
                yield each

    for group in rules.nettable(ready(), by_desk=by_desk, any_rate=blend):
        if step := blended(group):
            found.steps.append(step)
        ending = {id(each) for each in step.ends} if step else set()
        for each in group:
            if id(each) not in ending:
                found.skipped[each.account, NO_GAIN if blend and len(group) > 1 else ALONE].append(each)
    return found
