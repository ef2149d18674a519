"""The controls on when a trade is submitted, and on its own dates and sides."""

from collections.abc import Iterator
from datetime import date

from clearing.products.rules.eligibility import Fault
from clearing.trades.rules import Submission
from portal import words
from portal.calendars import HouseCalendar


def session_faults(calendar: HouseCalendar, today: date) -> Iterator[Fault]:
    """Yield a fault if the house has no real-time session today, naming the next day that has one."""
    if not calendar.has_session(today):
        state = "has no real-time session" if calendar.is_clearing_day(today) else "is not a Clearing Day"
        following = calendar.next_clearing_day(today)
        while not calendar.has_session(following):
            following = calendar.next_clearing_day(following)
        yield None, f"{words.day(today)} {state}. Submit it again on {words.day(following)}."


def trade_faults(submission: Submission, today: date) -> Iterator[Fault]:
    """Yield a fault if a trade has one account on both sides, and for each of its dates that is out of order."""
    if submission.account == submission.counterparty_account:
        yield "counterparty_account", f"Both sides are {submission.account}. A trade needs two accounts."
    if submission.trade_date and submission.trade_date > today:
        yield "trade_date", f"The trade date {submission.trade_date} is after today, {today}."
    if submission.upfront_date and submission.trade_date and submission.upfront_date < submission.trade_date:
        yield "upfront_date", f"The upfront is paid on {submission.upfront_date}, before the trade date."
    if submission.upfront_date and submission.upfront_date > submission.terms.maturity_date:
        yield "upfront_date", f"The upfront is paid on {submission.upfront_date}, after the trade matures."
