"""The reader's accounts on Today: how much cover each uses, their totals in one currency, and how those have moved."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal

from django.db.models import OuterRef, Subquery, Sum
from django.db.models.functions import TruncDate

from clearing.margin.models import Figure
from clearing.margin.selectors import account_margins
from clearing.margin.selectors.account_margins import AccountMargin
from collateral.models import Line
from collateral.rules.funds import ZERO
from collateral.selectors.prices import Prices
from portal import access, calendars, money
from portal.models import Account, User

CURRENCY = "EUR"  # Totals across accounts are in this, at today's rates.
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
class AccountCover:
    """One account now, and at each earlier close, in its own currency."""

    margin: AccountMargin
    closes: list[Level]  # The oldest first.

    @property
    def account(self) -> Account:
        return self.margin.account

    @property
    def now(self) -> Level:
        """Return where it stands. What a buffer has allocated counts in its clients' accounts instead."""
        funds = self.margin.funds
        if self.account.kind == Account.Kind.BUFFER:
            return Level(collateral=funds.excess)
        return Level(funds.requirement, funds.balance)

    @property
    def change(self) -> Decimal | None:
        """Return how far its requirement has risen since the last close, if there has been one."""
        return self.now.requirement - self.closes[-1].requirement if self.closes else None

    @property
    def is_short(self) -> bool:
        return self.margin.status == "short"

    @property
    def short_by(self) -> Decimal:
        return max(ZERO, -self.now.excess)


@dataclass(frozen=True)
class Cover:
    """All of the reader's accounts, the fullest first."""

    accounts: list[AccountCover]
    days: list[date]  # The Business Days whose closes are known, the oldest first.
    rates: dict[str, Decimal]  # The worth in `CURRENCY` of one unit of each account's currency. Zero if it is unknown.

    currency = CURRENCY

    @property
    def unpriced(self) -> list[str]:
        """Return the currencies that have no exchange rate. While there is one, no total can be given."""
        return [currency for currency, rate in self.rates.items() if not rate]

    @property
    def total(self) -> Level | None:
        return None if self.unpriced else self._sum([each.now for each in self.accounts])

    @property
    def closes(self) -> list[Level]:
        """Return the total at each earlier close. Today's rates are used, so that a change is the sum of the rows'."""
        if self.unpriced:
            return []
        return [self._sum([each.closes[place] for each in self.accounts]) for place in range(len(self.days))]

    @property
    def change(self) -> Level | None:
        """Return how far the totals have risen since the last close."""
        if not (self.total and self.days):
            return None
        last = self.closes[-1]
        return Level(self.total.requirement - last.requirement, self.total.collateral - last.collateral)

    @property
    def requirement_trend(self) -> list[Decimal]:
        return [each.requirement for each in (*self.closes, self.total) if each]

    @property
    def collateral_trend(self) -> list[Decimal]:
        return [each.collateral for each in (*self.closes, self.total) if each]

    @property
    def short(self) -> list[AccountCover]:
        return [each for each in self.accounts if each.is_short]

    @property
    def failed(self) -> list[AccountCover]:
        """Return the accounts that could not be margined. Each counts in the totals at its last known requirement."""
        return [each for each in self.accounts if each.margin.funds.failure]

    def _sum(self, levels: Sequence[Level]) -> Level:
        """Add up one level for each account, in the order of the accounts."""
        requirement = ZERO
        collateral = ZERO
        for each, level in zip(self.accounts, levels, strict=True):
            rate = self.rates[each.margin.currency]
            requirement += money.rounded(level.requirement * rate, CURRENCY)
            collateral += money.rounded(level.collateral * rate, CURRENCY)
        return Level(requirement, collateral)


def for_reader(reader: User, now: datetime) -> Cover:
    """Return the cover of each account that the reader sees and that is open or still holds something."""
    today = calendars.local_date(now)
    margins = account_margins.for_accounts(access.visible(account_margins.accounts(), reader).order_by("code"), today)
    margins = [each for each in margins if each.account.is_open or each.funds.requirement or each.funds.balance]
    days = [calendars.add_business_days(today, -back, (calendars.TARGET,)) for back in range(TREND_DAYS, 0, -1)]
    figures = _closing_figures([each.account.pk for each in margins], days)
    days = [day for day in days if figures[day]]
    moved = _collateral_moved(margins, days)
    prices = Prices({asset for own in moved.values() for _, asset, _ in own}, today)
    accounts = []
    for margin in margins:
        pk = margin.account.pk
        closes = [figures[day].get(pk) or _with_no_figure(margin, day, moved[pk], prices) for day in days]
        accounts.append(AccountCover(margin, closes))
    accounts.sort(key=_fullest_first)
    return Cover(accounts, days, _rates({each.currency for each in margins}, prices))


def in_total_currency(amounts: Mapping[str, Decimal], now: datetime) -> Decimal | None:
    """Return the sum of amounts in several currencies, in `CURRENCY`, or None if one has no exchange rate."""
    rates = _rates(amounts, Prices([], calendars.local_date(now)))
    if not all(rates.values()):
        return None
    return sum((money.rounded(amount * rates[currency], CURRENCY) for currency, amount in amounts.items()), ZERO)


def _rates(currencies: Iterable[str], prices: Prices) -> dict[str, Decimal]:
    return {code: prices.worth(code, CURRENCY) if code in prices.assets else ZERO for code in sorted(currencies)}


def _fullest_first(each: AccountCover) -> tuple[bool, bool, int]:
    return not each.margin.funds.failure, not each.is_short, -(each.margin.use_pct or 0)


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


def _collateral_moved(
    margins: Sequence[AccountMargin], days: Sequence[date]
) -> dict[int, list[tuple[date, str, Decimal]]]:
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
            moved[account_id].append((day, asset, quantity))
    return moved


def _with_no_figure(
    margin: AccountMargin, day: date, moved: Sequence[tuple[date, str, Decimal]], prices: Prices
) -> Level:
    """Return the close of an account that had never been margined: its collateral of that day, at today's prices."""
    since = [prices.lot(asset, -quantity, margin.currency) for moved_on, asset, quantity in moved if moved_on > day]
    funds = margin.funds.plus(*since)
    allocated = funds.requirement if margin.account.kind == Account.Kind.BUFFER else ZERO
    return Level(collateral=funds.collateral - allocated)
