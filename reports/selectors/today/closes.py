"""Where accounts stood at the close of each of the last few Business Days."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal

from django.db.models import OuterRef, Subquery, Sum
from django.db.models.functions import TruncDate

from clearing.margin.models import Figure
from clearing.margin.selectors.account_margins import AccountMargin
from collateral.models import Line
from collateral.rules.funds import ZERO
from collateral.selectors.prices import Prices
from portal import calendars
from portal.models import Account

TREND_DAYS = 10


@dataclass(frozen=True)
class Level:
    """A requirement, and the collateral that stands against it."""

    requirement: Decimal = ZERO
    collateral: Decimal = ZERO

    @property
    def excess(self) -> Decimal:
        return self.collateral - self.requirement


@dataclass(frozen=True)
class Movement:
    """The quantity of an asset that came into an account on one day. It is negative for what left."""

    day: date
    asset: str
    quantity: Decimal


def earlier_closes(margins: Sequence[AccountMargin], today: date) -> dict[date, dict[int, Level]]:
    """Return each account's level by day, the oldest first. Days before any of them had a figure are left out."""
    days = [calendars.add_business_days(today, -back, (calendars.TARGET,)) for back in range(TREND_DAYS, 0, -1)]
    figures = _closing_figures([each.account.pk for each in margins], days)
    days = [day for day in days if figures[day]]
    moved = _collateral_moved(margins, days)
    prices = Prices({movement.asset for own in moved.values() for movement in own}, today)
    return {day: _levels_at_close(day, margins, figures[day], moved, prices) for day in days}


def _closing_figures(account_ids: Sequence[int], days: Sequence[date]) -> dict[date, dict[int, Level]]:
    """Return, for each day and account, the last margin figure that was worked out by the day's end."""
    worked_out = Figure.objects.filter(account=OuterRef("pk")).exclude(requirement=None).order_by("-pk")
    last_of_day = [Subquery(worked_out.filter(at__lte=calendars.at(day, time.max)).values("pk")[:1]) for day in days]
    figure_ids = list(Account.objects.filter(pk__any=account_ids).values_list(*last_of_day))
    wanted = Figure.objects.filter(pk__any={pk for row in figure_ids for pk in row if pk})
    figures = wanted.only("account", "requirement", "balance").in_bulk()
    found: dict[date, dict[int, Level]] = {day: {} for day in days}
    for row in figure_ids:
        for day, pk in zip(days, row, strict=True):
            if figure := figures.get(pk):
                found[day][figure.account_id] = Level(figure.requirement or ZERO, figure.balance)
    return found


def _collateral_moved(margins: Sequence[AccountMargin], days: Sequence[date]) -> dict[int, list[Movement]]:
    """Return, by account, the day, asset and quantity of what has come or gone since the first day's end."""
    moved = defaultdict(list)
    if days:
        lines = Line.objects.filter(
            book=Line.Book.COLLATERAL,
            account__any=[each.account.pk for each in margins],
            entry__at__gt=calendars.at(days[0], time.max),
        )
        sums = lines.values_list("account", TruncDate("entry__at"), "asset").annotate(Sum("amount"))
        for account_id, day, asset, quantity in sums:
            moved[account_id].append(Movement(day, asset, quantity))
    return moved


def _levels_at_close(
    day: date,
    margins: Sequence[AccountMargin],
    figures: Mapping[int, Level],
    moved: Mapping[int, Sequence[Movement]],
    prices: Prices,
) -> dict[int, Level]:
    """Return each account's level at a day's close. One with no figure has that day's collateral, at today's prices."""
    lodged = {}
    for each in margins:
        since = [movement for movement in moved[each.account.pk] if movement.day > day]
        undone = [prices.lot(movement.asset, -movement.quantity, each.currency) for movement in since]
        lodged[each.account.pk] = each.funds.plus(*undone).collateral
    # A figure's balance includes what a buffer had allocated, which was just enough to leave no excess.
    allocated = defaultdict[tuple[int, str], Decimal](Decimal)
    for account in (each.account for each in margins):
        figure = figures.get(account.pk)
        if figure and not figure.excess:
            allocated[account.member_id, account.service_id] += max(ZERO, figure.collateral - lodged[account.pk])
    levels = {}
    for account in (each.account for each in margins):
        if account.kind == Account.Kind.BUFFER:
            levels[account.pk] = Level(collateral=lodged[account.pk] - allocated[account.member_id, account.service_id])
        else:
            levels[account.pk] = figures.get(account.pk) or Level(collateral=lodged[account.pk])
    return levels
