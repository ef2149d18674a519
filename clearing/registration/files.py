"""The `trades` upload. Its columns and its readers are in `clearing.trades.files`."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any

from clearing.margin.services import runs
from clearing.products.rules import rolls
from clearing.registration.services import submission as submission_services
from clearing.registration.services.fpml import Register, register_messages
from clearing.trades.files import reading
from clearing.trades.files.columns import LAYOUT
from clearing.trades.models import Trade
from clearing.trades.rules import Submission
from clearing.trades.selectors import roles
from portal import calendars, money, words
from portal.models import Account, Upload, User
from portal.reading.results import Problem
from portal.uploads.kinds import Kind, Outcome

COLUMNS = ["Row", "Trade id", "Product", "Account", "Direction", "Notional", "Rate", "Maturity", "Counterparty"]


def apply(submissions: list[Submission], upload: Upload) -> Outcome:
    """Submit a file's trades for clearing."""
    return register_upload(submissions, upload, submission_services.register, "waiting for the other member")


def register_upload(submissions: list[Submission], upload: Upload, register: Register, waiting: str) -> Outcome:
    """Pass a file's trades to `register`, and return the outcome. `waiting` words the count of those that wait."""
    outcome = Outcome(COLUMNS)
    today = runs.day_at(upload.received_at)
    if submissions[0].names_parties:
        result = register_messages(submissions, upload, register)
        decisions = result.decisions
        outcome.questions = result.questions
        outcome.warnings += [Problem(None, None, message) for message in result.warnings]
    else:
        decisions = register(submissions, actor=upload.user, now=upload.received_at, upload=upload)
    for decision in decisions:
        submission = decision.submission
        trade = decision.trade
        outcome.errors += [
            Problem(submission.row, column, message, hint=decision.hint) for column, message in decision.faults
        ]
        if trade and not decision.faults and trade.upfront_date and trade.upfront_date <= today:
            message = (
                f"The upfront is due on {trade.upfront_date}, before the house's next payments. The parties settle it."
            )
            outcome.warnings.append(Problem(submission.row, "upfront_date", message))
        outcome.add_line(decision.status, partial(cells, submission), trade)
    tally = Counter(decision.status for decision in decisions)
    outcome.accepted = len(decisions) - tally[Trade.Status.REJECTED]
    outcome.summary = (
        f"{words.count(tally[Trade.Status.CLEARED], 'trade')} cleared, {tally[Trade.Status.WAITING]:,} {waiting}, "
        f"{tally[Trade.Status.REJECTED]:,} rejected."
    )
    return outcome


def cells(each: Submission) -> list[str]:
    """Return a trade's line in an upload's table, under `COLUMNS`."""
    terms = each.terms
    unit = "%" if terms.rate_column == "rate_pct" else ""
    return [
        str(each.row),
        each.trade_id,
        f"{terms.product} {terms.underlying}",
        each.account,
        terms.direction(each.position),
        money.show(abs(each.position), terms.currency),
        money.plain(each.rate) + unit,
        str(terms.maturity_date),
        each.counterparty_account,
    ]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Yield trades between two real house accounts, under ids that have not been used. The swaps and the CDS net."""
    today = calendars.local_date(now)
    start = rolls.roll(today, 3, rolls.THIRD_WEDNESDAY)
    fixing = rolls.roll(today, 6, rolls.THIRD_WEDNESDAY)
    swap = {"effective_date": start, "maturity_date": rolls.roll(start, 60, str(start.day))}
    sofr = swap | {"product": "OIS", "currency": "USD", "index": "USD-SOFR", "rate_pct": Decimal("3.45")}
    euribor = swap | {"product": "IRS", "currency": "EUR", "index": "EUR-EURIBOR", "rate_pct": Decimal("2.4")}
    cds = {"product": "CDS", "currency": "EUR", "reference": "Europe Main Series 46", "rate_pct": 1}
    cds["maturity_date"] = today.replace(year=today.year + 5, month=6, day=20)
    ndf = {
        "product": "NDF",
        "currency": "USD",
        "pair": "USD/INR",
        "forward_rate": Decimal("88.25"),
        "fixing_date": fixing,
    }
    ndf["maturity_date"] = calendars.add_business_days(fixing, 2, ("USNY",))
    trades = [("RATES", sofr, "pay", 50), ("RATES", sofr, "receive", 20), ("RATES", euribor, "receive", 25)]
    trades += [("CDS", cds, "buy", 30), ("CDS", cds, "sell", 10), ("FX", ndf, "buy", 5)]
    houses = sorted(
        Account.objects.filter(kind=Account.Kind.HOUSE, is_open=True, member__is_active=True),
        key=lambda account: account.member_id != user.member_id,
    )
    batch = (Trade.objects.order_by("-pk").values_list("pk", flat=True).first() or 0) + 1
    for number, (service, terms, direction, millions) in enumerate(trades, start=1):
        accounts = [account.code for account in houses if account.service_id == service]
        if len(accounts) > 1:
            parties = {"account": accounts[0], "counterparty_account": accounts[1]}
            deal = {"trade_id": f"SAMPLE-{batch}-{number}", "direction": direction, "notional": millions * 10**6}
            yield terms | parties | deal


TRADES = Kind(
    name="trades",
    title="Trades",
    about=(
        "Each eligible trade is novated into two contracts that face the house. "
        "A trade that a member submits waits until the other member affirms it."
    ),
    formats="CSV, XLSX, XLS, an FpML message, or a zip of FpML messages",
    roles=roles.SUBMITTERS,
    layout=LAYOUT,
    read=reading.read,
    describe=reading.describe,
    apply=apply,
    sample=sample,
)
