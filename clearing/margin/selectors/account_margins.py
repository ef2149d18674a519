"""Where accounts stand now: the latest requirement, against the collateral that there is."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Max, QuerySet

from clearing.margin.models import Figure, Position, Run
from collateral.models import Balance
from collateral.rules.funds import MOST_USE_PCT, ZERO, Funds, by_limit
from collateral.selectors import balances, coverage
from collateral.selectors.balances import BalanceBreakdown
from collateral.selectors.prices import Prices
from portal.models import Account

MOST_CHARTED = 200


@dataclass(frozen=True)
class AccountMargin:
    """One account's funds now, with its latest margin figure if it has one."""

    account: Account
    funds: Funds
    figure: Figure | None

    @property
    def currency(self) -> str:
        return self.account.service.base_currency

    @property
    def requirement(self) -> Decimal | None:
        return None if self.funds.failure else self.funds.requirement

    @property
    def excess(self) -> Decimal | None:
        return None if self.funds.failure else self.funds.excess

    @property
    def use_in_words(self) -> str:
        """Return the percentage of its cover that it uses, marked if the true figure is beyond the largest shown."""
        return f"{MOST_USE_PCT}+" if self.use_pct == MOST_USE_PCT else str(self.use_pct or 0)

    @property
    def short_by(self) -> Decimal:
        return max(-self.funds.excess, ZERO)

    @property
    def components(self) -> dict[str, Decimal]:
        if self.account.kind == Account.Kind.BUFFER:
            return {"allocated_buffer": self.funds.requirement}
        return self.figure.amounts if self.figure else {}

    @property
    def estimates(self) -> list[str]:
        return self.figure.estimates if self.figure else []

    @property
    def as_of(self) -> datetime | None:
        return self.figure.at if self.figure else None

    @property
    def status(self) -> str:
        if self.funds.failure:
            return "failed"
        return "short" if self.funds.excess < 0 else "covered"

    @property
    def use_pct(self) -> int | None:
        """The requirement's share of the margin balance, which is over 100 exactly when the account is short."""
        return self.funds.use_pct


def accounts() -> QuerySet[Account]:
    """Return every account, with what a list of margins shows of it."""
    return Account.objects.select_related("member", "service", "client")


def for_accounts(chosen: Iterable[Account], today: date) -> list[AccountMargin]:
    """Return each account's latest margin against the funds that it has today, in the order given."""
    listed = list(chosen)
    funds = coverage.funds(listed, today)
    latest = Figure.objects.filter(pk__in=Position.objects.filter(account__in=listed).values("figure"))
    figures = {figure.account_id: figure for figure in latest.select_related("account__service")}
    return [AccountMargin(account, funds[account.pk], figures.get(account.pk)) for account in listed]


def latest_run() -> Run | None:
    """Return the newest margin run, without its bulky parameters."""
    return Run.objects.defer("parameters").order_by("pk").last()


@dataclass(frozen=True)
class MarginTotals:
    """Some accounts together. Their totals are in euros, and are None if a currency has no rate."""

    count: int
    requirement: Decimal | None  # Of those that could be margined.
    balance: Decimal | None
    rates: dict[str, Decimal]
    short: list[AccountMargin]  # The largest shortfall is first.
    failed: list[AccountMargin]
    fullest: AccountMargin | None  # The one that uses the most of its cover.
    has_topped_up: bool  # Whether some were passed over for that, as a buffer tops them up.


def totals(chosen: Iterable[Account], today: date) -> MarginTotals:
    """Return what these accounts need and have in all, and which of them are in trouble.

    What a buffer has allocated is in its clients' figures already, so the totals count it once.
    """
    lines = for_accounts(chosen, today)
    prices = Prices([], today)
    margined = [line for line in lines if not line.funds.failure]
    trading = [line for line in margined if line.account.kind != Account.Kind.BUFFER]
    # An account that the buffer tops up always uses all of its cover. The buffer says how much room there is.
    unaided = [line for line in margined if line.short_by or not line.funds.buffer]
    short = [line for line in margined if line.short_by]
    return MarginTotals(
        count=len(lines),
        requirement=prices.in_euros((line.currency, line.funds.requirement) for line in trading),
        balance=prices.in_euros((line.currency, line.funds.balance - line.funds.buffer) for line in lines),
        rates=prices.euro_rates(line.currency for line in lines if line.currency in prices.assets),
        short=sorted(short, key=lambda line: prices.in_euros([(line.currency, line.short_by)]) or ZERO, reverse=True),
        failed=[line for line in lines if line.funds.failure],
        fullest=max(unaided, key=lambda line: line.use_pct or 0, default=None),
        has_topped_up=len(unaided) < len(margined),
    )


@dataclass(frozen=True)
class CollateralLines:
    """The lines that add up to the collateral that counts in an account. What is taken off is negative."""

    held: list[BalanceBreakdown]
    over_limits: dict[str, Decimal]  # By issuer group.
    pending: Decimal  # Open substitutions, and what takes value later.
    rounding: Decimal


def collateral_lines(line: AccountMargin, today: date) -> CollateralLines:
    """Return how an account's balances come to the collateral that counts today."""
    lodged = Balance.objects.filter(account=line.account).exclude(amount=0).select_related("account__service", "asset")
    held = balances.breakdowns(list(lodged.order_by("asset")), today)
    rooms = {limit.group: line.funds.room_under(limit) for limit in by_limit(line.funds.lots) if limit}
    over_limits = {group: room for group, room in rooms.items() if room < 0}
    rest = line.funds.collateral - sum(each.value or ZERO for each in held) - sum(over_limits.values())
    is_rounding = abs(rest) <= Decimal("0.01") * (len(held) + len(over_limits))
    return CollateralLines(held, over_limits, ZERO if is_rounding else rest, rest if is_rounding else ZERO)


def history(account: Account, since: datetime) -> list[tuple[datetime, Decimal | None, Decimal]]:
    """Return the time, requirement and balance of each of the account's figures since then that did not fail."""
    return list(_figures_since(account, since).order_by("pk").values_list("at", "requirement", "balance"))


def has_long_history(account: Account, since: datetime) -> bool:
    """Return whether the account has too many figures since then to chart each one."""
    return _figures_since(account, since)[MOST_CHARTED:].exists()


def daily_history(account: Account, since: datetime) -> list[tuple[datetime, Decimal | None, Decimal]]:
    """Return what `history` does, but for the last figure of each day alone."""
    last_of_each_day = _figures_since(account, since).values("at__date").annotate(last=Max("pk")).values("last")
    closes = Figure.objects.filter(pk__in=last_of_each_day).order_by("pk")
    return list(closes.values_list("at", "requirement", "balance"))


def _figures_since(account: Account, since: datetime) -> QuerySet[Figure]:
    return Figure.objects.filter(account=account, at__gte=since).exclude(requirement=None)
