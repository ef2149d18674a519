"""Where accounts stand now: the latest requirement, against the collateral that there is."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db.models import QuerySet

from clearing.margin.models import Figure, Position, Run
from collateral.rules.funds import Funds
from collateral.selectors import coverage
from portal.models import Account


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


def history(account: Account, since: datetime) -> list[tuple[datetime, Decimal | None, Decimal]]:
    """Return the time, requirement and balance of each of the account's figures since then that did not fail."""
    recent = Figure.objects.filter(account=account, at__gte=since).exclude(requirement=None)
    return list(recent.order_by("pk").values_list("at", "requirement", "balance"))
