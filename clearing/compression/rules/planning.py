"""What compression would make of some holdings. The portal and `novate compress` both decide here."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from clearing.compression.rules import blending, netting
from clearing.compression.rules.netting import Holding, Step

ALONE = "No other contract in the account has its terms and its rate."
NO_GAIN = "No fewer contracts would pay the same."


@dataclass
class Plan:
    """The steps to take, and the holdings that are left alone, by their account and the reason."""

    steps: list[Step] = field(default_factory=list)
    skipped: dict[tuple[str, str], list[Holding]] = field(default_factory=lambda: defaultdict(list))


def plan(
    holdings: Iterable[Holding],
    day: date,
    *,
    blend: bool = False,
    by_desk: bool = False,
    excluded_desks: Collection[str] = (),
) -> Plan:
    """Return how a run on the day would net these holdings, or with `blend`, blend them."""
    planned = Plan()
    ready = []
    for each in holdings:
        if each.desk in excluded_desks:
            planned.skipped[each.account, f"The election leaves out the desk {each.desk}."].append(each)
        elif reason := each.why_it_waits(day, "it"):
            planned.skipped[each.account, reason].append(each)
        else:
            ready.append(each)

    for group in netting.nettable(ready, by_desk=by_desk, any_rate=blend):
        # Without `blend` a group has one rate, and so is only netted.
        step = blending.blended(group)
        if step:
            planned.steps.append(step)
        reason = NO_GAIN if blend and len(group) > 1 else ALONE
        for each in left_by([step] if step else [], group):
            planned.skipped[each.account, reason].append(each)
    return planned


def left_by(steps: Iterable[Step], holdings: Iterable[Holding]) -> list[Holding]:
    """Return those of the holdings that none of these steps ends."""
    ending = {id(each) for step in steps for each in step.ends}
    return [each for each in holdings if id(each) not in ending]


def book_after(steps: Sequence[Step], holdings: Iterable[Holding]) -> list[Holding]:
    """Return the holdings as these steps would leave them. A new contract borrows the number of one that it ends."""
    created = [
        replace(
            step.ends[0],
            numbers=step.numbers[:1],
            position=position,
            gross=abs(position),
            rate=rate,
            traded=max(each.traded for each in step.ends),
            desk=netting.surviving_desk(each.desk for each in step.ends),
        )
        for step in steps
        for position, rate in step.creates
    ]
    return left_by(steps, holdings) + created
