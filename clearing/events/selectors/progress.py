"""Where an event stands, and what it comes to for a member."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from django.db.models import F, Sum

from clearing.events.models import Announcement
from clearing.events.selectors.contracts import Exposure
from portal import access, timeline, words
from portal.models import User

Status = Announcement.Status


def stages(event: Announcement, now: datetime) -> list[timeline.Stage]:
    """Return the event's guided path. What was still ahead when it was reversed or lapsed is dropped."""
    titles = ["Announced"]
    reached = 1
    who = ""
    deadline = None
    if event.is_credit_event and event.pairs_on:
        titles.append(_dated("Pairs made", event.pairs_on))
        if event.is_restructuring:
            titles.append("Credit event notices")
        titles.append("Auction or delivery")
        if event.takes_notices(now):
            reached = 2
            who = "either side of each pair"
            deadline = event.notices_end
        elif event.status == Status.PAIRED and event.settles_on:
            reached = len(titles)
        elif event.status == Status.PAIRED:
            reached = len(titles) - 1
            who = "operations"
    elif event.is_credit_event:
        titles.append("Auction")
        if event.settles_on:
            reached = 2
        else:
            who = "operations"
    titles.append(_dated("Settlement" if event.is_credit_event else "Takes effect", event.settles_on))
    if event.status == Status.SETTLED:
        return timeline.path(titles, len(titles))
    if event.is_under_way:
        return timeline.path(titles, reached, who=who, by=deadline)
    if event.pairs.exists():
        reached = 2
    path = timeline.path(titles, reached)
    return [stage if stage.state == "done" else replace(stage, state="dropped") for stage in path]


def _dated(title: str, day: date | None) -> str:
    return f"{title}, {words.day(day)}" if day else title


@dataclass(frozen=True)
class Total:
    """A member's net protection and net cash in one currency. Each is positive if it is bought, or received."""

    currency: str
    position: Decimal
    cash: Decimal | None

    @property
    def notional(self) -> Decimal:
        return abs(self.position)


def expected_totals(exposures: Sequence[Exposure]) -> list[Total]:
    """Return the sum of some accounts' exposures in each currency."""
    by_currency = defaultdict(list)
    for each in exposures:
        by_currency[each.currency].append(each)
    totals = []
    for currency, own in sorted(by_currency.items()):
        position = sum((each.position for each in own), Decimal(0))
        amounts = [each.cash_amount for each in own if each.cash_amount is not None]
        totals.append(Total(currency, position, sum(amounts, Decimal(0)) if amounts else None))
    return totals


def bought_totals(exposures: Sequence[Exposure]) -> list[Total]:
    """Return the sums over the net buyers alone, as those over the whole house come to nothing."""
    return expected_totals([each for each in exposures if each.position > 0])


def paid_totals(event: Announcement, reader: User) -> list[Total]:
    """Return what the event has settled and paid, in each currency, on the contracts that the reader may see."""
    by_currency = access.visible(event.payments.all(), reader).values_list("contract__terms__currency")
    sums = by_currency.annotate(settled=Sum("position"), paid=Sum(F("cash_amount") + F("rebate") + F("upfront")))
    return [Total(*row) for row in sums.order_by("contract__terms__currency")]
