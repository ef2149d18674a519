"""The reader's accounts on Today: how much cover each uses, their totals in one currency, and how those have moved."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from clearing.margin.selectors import account_margins
from clearing.margin.selectors.account_margins import AccountMargin
from collateral.rules.funds import ZERO
from collateral.selectors.prices import Prices
from portal import access, calendars, money
from portal.models import Account, User
from reports.selectors.today.closes import Level, earlier_closes

CURRENCY = "EUR"  # Totals across accounts are in this, at today's rates.


@dataclass(frozen=True)
class AccountCover:
    """One account now, and at each earlier close, in its own currency."""

    margin: AccountMargin
    closes: list[Level]  # The oldest first.

    @property
    def account(self) -> Account:
        return self.margin.account

    @property
    def is_buffer(self) -> bool:
        return self.account.kind == Account.Kind.BUFFER

    @property
    def now(self) -> Level:
        """Return where it stands. What a buffer has allocated counts in its clients' accounts instead."""
        funds = self.margin.funds
        if self.is_buffer:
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
    def leans_on_buffer(self) -> bool:
        """Return whether its member's buffer tops it up. It then always uses all of its cover, and is in no danger."""
        return bool(self.margin.funds.buffer) and not self.is_short

    @property
    def own_use_pct(self) -> int:
        """Return how near it is to its limit. For one that leans on the buffer, the buffer's own row says that."""
        return 0 if self.leans_on_buffer else self.margin.use_pct or 0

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
    def has_buffer(self) -> bool:
        return any(each.is_buffer for each in self.accounts)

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
    closes = earlier_closes(margins, today)
    accounts = [AccountCover(each, [close[each.account.pk] for close in closes.values()]) for each in margins]
    accounts.sort(key=_fullest_first)
    return Cover(accounts, list(closes), _rates({each.currency for each in margins}, today))


def in_total_currency(amounts: Mapping[str, Decimal], now: datetime) -> Decimal | None:
    """Return the sum of amounts in several currencies, in `CURRENCY`, or None if one has no exchange rate."""
    rates = _rates(amounts, calendars.local_date(now))
    if not all(rates.values()):
        return None
    return sum((money.rounded(amount * rates[currency], CURRENCY) for currency, amount in amounts.items()), ZERO)


def _rates(currencies: Iterable[str], today: date) -> dict[str, Decimal]:
    prices = Prices([], today)
    return {code: prices.worth(code, CURRENCY) if code in prices.assets else ZERO for code in sorted(currencies)}


def _fullest_first(each: AccountCover) -> tuple[bool, bool, int]:
    return not each.margin.funds.failure, not each.is_short, -each.own_use_pct
