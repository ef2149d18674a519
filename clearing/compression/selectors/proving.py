"""Putting what a run wrote to the proof. It reads the contracts back from the database."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.db import connection

from clearing.compression.models import Group
from clearing.compression.rules import proof
from clearing.compression.rules.failures import Cause, Failure
from clearing.compression.rules.proof import Sums
from clearing.margin.services.checks import Check
from clearing.products.models import Terms
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding, is_quoted_in_notional
from portal import money
from portal.models import Account

# A blended rate's last decimal can move a cent of margin, and sums of floats a little more.
MARGIN_TOLERANCE = Decimal(1)


@dataclass
class EventSums:
    """The totals of the contracts that one event ended, and of those that it created."""

    before: list[Sums] = field(default_factory=list)
    after: list[Sums] = field(default_factory=list)
    accounts: set[int] = field(default_factory=set)
    growth: Decimal = Decimal(0)  # In gross notional.


def read_back(event_ids: Collection[int], paid_to: date) -> dict[int, EventSums]:
    """Return, by event, what the database holds of the contracts that it ended and created."""
    found: dict[int, EventSums] = defaultdict(EventSums)
    # Only a CDS's trade date matters, and only while it is near a coupon that is still to be paid.
    bounds: dict[str, Any] = {"events": list(event_ids), "paid_to": paid_to, "long_ago": paid_to - timedelta(days=10)}
    for link, sign in (("ended_by_id", -1), ("created_by_id", 1)):
        with connection.cursor() as cursor:
            cursor.execute(
                f"""
                SELECT {link}, account_id, terms_id, sum(abs(position)),
                       CASE product WHEN 'CDS' THEN greatest(trade_date, %(long_ago)s) ELSE %(long_ago)s END AS traded,
                       CASE WHEN upfront_date > %(paid_to)s THEN upfront_date END AS due,
                       sum(position), sum(position * rate),
                       coalesce(sum(position::numeric(50, 24) / rate) FILTER (WHERE product = 'NDF'), 0), sum(upfront)
                FROM trades_contract JOIN products_terms terms ON terms.id = terms_id
                WHERE {link} = ANY(%(events)s::bigint[]) GROUP BY 1, 2, 3, traded, due
                """,
                bounds,
            )
            rows = cursor.fetchall()
        terms_ids = {terms_id for _, _, terms_id, *_ in rows}
        terms = {each.pk: each.value for each in Terms.objects.filter(pk__any=terms_ids)}
        for event_id, account_id, terms_id, gross, *figures in rows:
            event = found[event_id]
            side = event.after if sign > 0 else event.before
            side.append(Sums(terms[terms_id], *figures))
            event.accounts.add(account_id)
            event.growth += sign * gross
    return found


def prove(groups: Sequence[Group], check: Check) -> tuple[dict[int, Failure], dict[str, list[str]]]:
    """Return the failure of each group that fails, by its event, and each account's margin before and after."""
    paid_to = check.context.run.day
    written = read_back([group.event_id for group in groups if group.event_id], paid_to)
    failures = {}
    changes = defaultdict[Account, list[Holding]](list)
    event_ids = defaultdict[Account, list[int]](list)
    for group in groups:
        event_id = group.event_id or 0
        event = written[event_id]
        if message := _objection(event, group.account_id, paid_to):
            failures[event_id] = Failure(Cause.PROOF_FAILED, message)
            continue
        event_ids[group.account].append(event_id)
        changes[group.account] += [_as_holding(sums, sign=-1) for sums in event.before]
        changes[group.account] += [_as_holding(sums, sign=1) for sums in event.after]

    margins = {}
    for account, change in changes.items():
        margin = _prove_margin(account, change, check)
        if isinstance(margin, Failure):
            failures |= dict.fromkeys(event_ids[account], margin)
        else:
            margins[account.code] = [str(requirement) for requirement in margin]
    return failures, margins


def _objection(event: EventSums, account_id: int, paid_to: date) -> str:
    if event.accounts != {account_id}:
        return "The proof failed: its contracts would not all be in one account."
    if difference := proof.objection(event.before, event.after, paid_to):
        return difference
    if event.growth > 0:
        return "The proof failed: its gross notional would rise."
    return ""


def _as_holding(sums: Sums, sign: int) -> Holding:
    cost = sums.over_rate if is_quoted_in_notional(sums.terms) else sums.times_rate
    held = Holding(sums.terms, float(sums.position), float(cost), sums.traded, float(sums.upfront), sums.upfront_date)
    return held.times(sign)


def _prove_margin(account: Account, change: Sequence[Holding], check: Check) -> tuple[Decimal, Decimal] | Failure:
    """Return the account's requirement before and after the change, or a failure unless the two are the same."""
    try:
        before, after = check.trial(account, change)
    except Unpriceable as fault:
        return Failure(Cause.MARGIN_UNKNOWN, f"Its margin cannot be proved. {fault}")
    if abs(after.requirement - before.requirement) > MARGIN_TOLERANCE:
        old = money.show(before.requirement, account.service.base_currency)
        new = money.show(after.requirement, account.service.base_currency)
        return Failure(Cause.PROOF_FAILED, f"The proof failed: the margin of {account} would go from {old} to {new}.")
    return before.requirement, after.requirement
