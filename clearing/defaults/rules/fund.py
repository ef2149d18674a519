"""The default fund's size, each member's share of it, and when an additional contribution is due."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction

from portal import calendars, money

ZERO = Decimal("0.00")
NOTICE_BY = time(14, 0)
SAME_DAY = time(15, 55)
NEXT_DAY = time(9, 0)
# Uncovered risk, by stress scenario and then by member.
Scenarios = Mapping[str, Mapping[str, Decimal]]


@dataclass(frozen=True)
class CoverTwo:
    """The uncovered risk of the two largest members in one stress scenario."""

    amount: Decimal = ZERO
    scenario: str = ""
    members: tuple[str, ...] = ()


def cover_two(scenarios: Scenarios) -> CoverTwo:
    """Return the most that two members leave uncovered in one scenario."""
    found = [CoverTwo()]
    for name, risks in scenarios.items():
        at_risk = [member for member in risks if risks[member] > 0]
        largest = sorted(at_risk, key=lambda member: (-risks[member], member))[:2]
        uncovered = sum((risks[member] for member in largest), ZERO)
        found.append(CoverTwo(uncovered, name, tuple(largest)))
    return max(found, key=lambda each: each.amount)


@dataclass(frozen=True)
class Sized:
    """A fund's size and each member's contribution, with the figures that gave them."""

    size: Decimal
    worst_day: date
    worst: CoverTwo
    mean_risks: dict[str, Decimal]
    contributions: dict[str, Decimal]


def size(
    days: Mapping[date, Scenarios],
    *,
    floor: Decimal,
    buffer_pct: Decimal,
    minimum_contribution: Decimal,
    look_back: int,
) -> Sized:
    """Size a fund to cover the worst recent day's two largest members, plus a buffer, and at least the floor.

    Members share it by their mean worst uncovered risk, and each pays at least the minimum.
    """
    recent = {day: days[day] for day in sorted(days)[-look_back:]}
    worst_day = max(recent, key=lambda day: cover_two(recent[day]).amount)
    worst = cover_two(recent[worst_day])
    total = money.rounded(max(worst.amount * (100 + buffer_pct) / 100, floor), "")
    members = sorted({member for scenarios in recent.values() for risks in scenarios.values() for member in risks})
    risk_sums = [sum((_worst_risk(member, scenarios) for scenarios in recent.values()), ZERO) for member in members]
    shares = money.split(total, weights(risk_sums), "")
    mean_risks = {}
    contributions = {}
    for member, risk_sum, share in zip(members, risk_sums, shares, strict=True):
        mean_risks[member] = money.rounded(risk_sum / len(recent), "")
        contributions[member] = money.rounded(max(share, minimum_contribution), "")
    return Sized(total, worst_day, worst, mean_risks, contributions)


def _worst_risk(member: str, scenarios: Scenarios) -> Decimal:
    return max([ZERO, *(risks.get(member, ZERO) for risks in scenarios.values())])


def weights(figures: list[Decimal]) -> list[Fraction]:
    """Return each figure's share of their sum. If all are zero, they share equally."""
    whole = sum(map(Fraction, figures))
    return [Fraction(each) / whole if whole else Fraction(1, len(figures)) for each in figures]


def additional_due(now: datetime, *, is_urgent: bool) -> datetime:
    """Return when a contribution that is called now falls due.

    A call is urgent when an auction's contracts are to be registered on the next day.
    """
    today = calendars.local_date(now)
    is_in_time = calendars.is_open(today, (calendars.TARGET,)) and now <= calendars.at(today, NOTICE_BY)
    if is_urgent and is_in_time:
        return calendars.at(today, SAME_DAY)
    days_ahead = 1 if is_urgent or is_in_time else 2
    return calendars.at(calendars.add_business_days(today, days_ahead, (calendars.TARGET,)), NEXT_DAY)
