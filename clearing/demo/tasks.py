from datetime import date, datetime, timedelta

from clearing.demo.services import credit, defaults, market_data
from clearing.market.rules import market_data as market_data_rules

# Far enough back to take in the weekdays of any holiday, which have closes abroad.
_CATCH_UP = timedelta(days=7)


def close_market(*, day: str, now: datetime) -> None:
    last = date.fromisoformat(day)
    generate(last - _CATCH_UP, last, now)


def quote(*, day: str, now: datetime) -> None:
    credit.quote(date.fromisoformat(day), now)


def bid(*, portfolio_id: int, now: datetime) -> None:
    defaults.bid(portfolio_id, now)


def publish_fixing(*, index: str, day: str, now: datetime) -> None:
    """Stand in for an index's publisher, at its hour."""
    last = date.fromisoformat(day)
    generate(last - _CATCH_UP, last, now, only=(market_data_rules.FIXING, index))


def generate(first: date, last: date, now: datetime, only: market_data_rules.Name | None = None) -> None:
    """Store synthetic figures for the days on which a series has none."""
    market_data.generate(first, last, now, only)
