"""Where a cycle stands for one reader: its answer in a sentence, its counts and its guided path."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count, Q

from clearing.backloading.models import Cycle
from clearing.backloading.rules.schedule import Schedule
from clearing.trades.models import Trade
from portal import access, words
from portal.models import User
from portal.timeline import Stage

Status = Cycle.Status


@dataclass(frozen=True)
class Standing:
    """This is a cycle as one reader finds it. Each count is of the transactions that the reader may see."""

    cycle: Cycle
    times: Schedule
    now: datetime
    is_members: bool  # Whether the reader is a member's user.
    has_chosen: bool
    total: int
    eligible: int
    chosen: int  # By the reader's member or, for the house, by both members.
    waiting: int
    novated: int

    @property
    def takes_choices(self) -> bool:
        return self.cycle.is_weekly and self.cycle.status == Status.OPEN and self.now <= self.times.choose_by

    @property
    def tone(self) -> str:
        if self.cycle.status == Status.CANCELLED:
            return "bad"
        if self.novated:
            return "good"
        return "waiting" if self.takes_choices and self.eligible and not self.has_chosen else ""

    @property
    def headline(self) -> str:
        """Return what has come of the reader's transactions so far, in one sentence."""
        if self.cycle.status == Status.CANCELLED:
            return "The cycle was cancelled, and nothing in it clears."
        if not self.total:
            return "You have no transaction in this cycle."
        out_of = f"of {words.count(self.total, 'transaction')}"
        if self.cycle.status == Status.DONE:
            return f"{self.novated:,} {out_of} novated."
        if not (self.cycle.is_weekly and self.cycle.status == Status.OPEN):
            return f"{self.waiting:,} {out_of} will novate on {words.moment(self.times.novate_at)}, if margin is met."
        if not self.eligible:
            return "No transaction here is eligible."
        eligible = words.count(self.eligible, "eligible transaction")
        if not self.is_members:
            return f"Both members have chosen {self.chosen:,} of {eligible}."
        if self.takes_choices and not self.has_chosen:
            return f"Choose which of {eligible} to clear, by {words.moment(self.times.choose_by)}."
        return f"You have chosen {self.chosen:,} of {eligible}."

    @property
    def stages(self) -> list[Stage]:
        """Return the cycle's guided path. In a cancelled one, the stage that it had reached has failed."""
        times = self.times
        members = "you" if self.is_members and self.total else "the members"
        if self.cycle.is_weekly:
            choosers = "the other members" if self.has_chosen else members
            plan = [("Choose", choosers, times.choose_by), ("Matching", "the house", times.match_at)]
            plan.append(("Check or remove", members, times.remove_by))
        else:
            plan = [("Take up or remove", members, times.remove_by)]
        plan += [("Margin call", "the house", times.call_at), ("Novation", "the house", times.novate_at)]
        until = self.cycle.ended_at or self.now
        # The last stage is done only when the novation has run.
        reached = len(plan) if self.cycle.status == Status.DONE else sum(at < until for _, _, at in plan[:-1])
        stages = [Stage(title, "done", at=at) for title, _, at in plan[:reached]]
        if self.cycle.status == Status.CANCELLED:
            stages.append(Stage(plan[reached][0], "failed", "cancelled", until))
            return stages + [Stage(title, "dropped") for title, _, _ in plan[reached + 1 :]]
        stages += [Stage(title, "next", who, at) for title, who, at in plan[reached : reached + 1]]
        return stages + [Stage(title, "later", at=at) for title, _, at in plan[reached + 1 :]]


def standing(cycle: Cycle, times: Schedule, user: User, now: datetime) -> Standing:
    """Return where a cycle stands for this user."""
    is_chosen = Q(first_chose=True, second_chose=True)
    if user.member_id:
        is_chosen = Q(first=user.member_id, first_chose=True) | Q(second=user.member_id, second_chose=True)
    counts = access.visible(cycle.items.all(), user).aggregate(
        total=Count("pk"),
        eligible=Count("pk", filter=Q(reason="")),
        chosen=Count("pk", filter=is_chosen),
        waiting=Count("pk", filter=Q(trade__status=Trade.Status.WAITING)),
        novated=Count("pk", filter=Q(trade__status=Trade.Status.CLEARED)),
    )
    has_chosen = cycle.choices.filter(member=user.member_id or 0).exists()
    return Standing(cycle, times, now, bool(user.member_id), has_chosen, **counts)
