from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any

from clearing.margin import runs
from clearing.products import rolls
from clearing.trades import files, registration
from clearing.trades.columns import LAYOUT
from clearing.trades.controls import Controls
from clearing.trades.models import Trade
from clearing.trades.parties import Parties
from clearing.trades.registration import Decision
from clearing.trades.rules import Submission
from portal import calendars, money, words
from portal.models import Account, Upload, User
from portal.reading.options import Options
from portal.reading.results import Problem, Question
from portal.uploads.kinds import Kind, Outcome

Register = Callable[..., list[Decision]]
COLUMNS = ["Row", "Trade id", "Product", "Account", "Direction", "Notional", "Rate", "Maturity", "Counterparty"]


def apply(submissions: list[Submission], upload: Upload) -> Outcome:
    return outcome_of(submissions, upload, registration.register, "waiting for the other member")


def outcome_of(submissions: list[Submission], upload: Upload, register: Register, waiting: str) -> Outcome:
    outcome = Outcome(COLUMNS)
    today = runs.day_at(upload.received_at)
    if submissions[0].names_parties:
        decisions = _register_messages(submissions, upload, outcome, register)
    else:
        decisions = register(submissions, actor=upload.user, now=upload.received_at, upload=upload)
    for decision in decisions:
        submission = decision.submission
        trade = decision.trade
        outcome.errors += [Problem(submission.row, column, message) for column, message in decision.faults]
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


def _register_messages(
    submissions: list[Submission], upload: Upload, outcome: Outcome, register: Register
) -> list[Decision]:
    now = upload.received_at
    parties = Parties(submissions, Options(**upload.options), upload.user)
    controls = Controls([], now)
    mapped = [each for each in map(parties.mapped, submissions) if each]
    decisions = {each.submission.row: each for each in register(mapped, actor=upload.user, now=now, upload=upload)}
    questions: dict[str, Question] = {}
    for submission in submissions:
        if submission.row in decisions:
            continue
        # There is no use in asking whose it is, if it cannot clear anyway.
        faults = list(controls.on_terms(submission.terms))
        for column, question in ({} if faults else parties.questions(submission)).items():
            questions.setdefault(question.option, question)
            party = words.quoted(getattr(submission, column))
            how = "Map it in the preview, or by the API's account and counterparty_account fields."
            faults.append(
                (column, f"The party {party} is unknown: it has no {submission.terms.service} account. {how}")
            )
        decisions[submission.row] = Decision(submission, faults=faults)
    outcome.questions = list(questions.values())
    outcome.warnings += [Problem(None, None, message) for message in parties.remappings()]
    parties.keep([each for each in submissions if not decisions[each.row].faults], now)
    return [decisions[each.row] for each in submissions]


def cells(each: Submission) -> list[str]:
    terms = each.terms
    rate = money.plain(each.rate) + "%" * (terms.rate_column == "rate_pct")
    return [
        *(
            str(each.row),
            each.trade_id,
            f"{terms.product} {terms.underlying}",
            each.account,
            terms.direction(each.position),
        ),
        *(money.show(abs(each.position), terms.currency), rate, str(terms.maturity_date), each.counterparty_account),
    ]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Trades between two real house accounts, under ids that have not been used. The swaps and the CDS net."""
    today = calendars.local_date(now)
    start, fixing = (rolls.roll(today, months, rolls.THIRD_WEDNESDAY) for months in (3, 6))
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
            yield (
                terms
                | parties
                | {"trade_id": f"SAMPLE-{batch}-{number}", "direction": direction, "notional": millions * 10**6}
            )


TRADES = Kind(
    name="trades",
    title="Trades",
    about=(
        "Each eligible trade is novated into two contracts that face the house. "
        "A trade that a member submits waits until the other member affirms it."
    ),
    formats="CSV, XLSX, XLS, an FpML message, or a zip of FpML messages",
    roles=registration.SUBMITTERS,
    layout=LAYOUT,
    read=files.read,
    describe=files.describe,
    apply=apply,
    sample=sample,
)
