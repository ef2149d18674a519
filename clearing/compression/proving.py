"""Putting what a run wrote to the proof. It reads the contracts back from the database."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.db import connection

from clearing.compression import proof
from clearing.compression.models import Group
from clearing.compression.proof import Sums
from clearing.margin.checks import Check
from clearing.products.models import Terms
from clearing.valuation.curves import Unpriceable
from clearing.valuation.holdings import Holding, is_quoted_in_notional
from portal import money
from portal.models import Account

# A blended rate's last decimal can move a cent of margin, and sums of floats a little more.
MARGIN_TOLERANCE = Decimal(1)


@dataclass
class Sides:
    """What one event ended, and what it created."""

    before: list[Sums] = field(default_factory=list)
    after: list[Sums] = field(default_factory=list)
    accounts: set[int] = field(default_factory=set)
    growth: Decimal = Decimal(0)  # In gross notional.


def read_back(event_ids: Collection[int], paid_to: date) -> dict[int, Sides]:
    found: dict[int, Sides] = defaultdict(Sides)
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
        terms = {each.pk: each.value for each in Terms.objects.filter(pk__any={row[2] for row in rows})}
        for event_id, account_id, terms_id, gross, *figures in rows:
            sides = found[event_id]
            (sides.after if sign > 0 else sides.before).append(Sums(terms[terms_id], *figures))
            sides.accounts.add(account_id)
            sides.growth += sign * gross
    return found


def _as_holding(sums: Sums, sign: int) -> Holding:
    cost = sums.over_rate if is_quoted_in_notional(sums.terms) else sums.times_rate
    return Holding(
        sums.terms, float(sums.position), float(cost), sums.traded, float(sums.upfront), sums.upfront_date
    ).times(sign)


def prove(groups: Sequence[Group], check: Check) -> tuple[dict[int, str], dict[str, list[str]]]:
    """Why each group fails, by its event, and each account's margin before and after."""
    paid_to = check.context.run.day
    failures = {}
    written = read_back([group.event_id for group in groups if group.event_id], paid_to)
    changes = defaultdict[Account, list[Holding]](list)
    events = defaultdict[Account, list[int]](list)
    for group in groups:
        sides = written[event_id := group.event_id or 0]
        reason = proof.objection(sides.before, sides.after, paid_to)
        if sides.accounts != {group.account_id}:
            reason = "The proof failed: its contracts would not all be in one account."
        elif sides.growth > 0:
            reason = reason or "The proof failed: its gross notional would rise."
        if reason:
            failures[event_id] = reason
            continue
        events[group.account].append(event_id)
        changes[group.account] += [
            _as_holding(each, sign) for sign, own in ((-1, sides.before), (1, sides.after)) for each in own
        ]
    margins = {}
    for account, held in changes.items():
        try:
            before, after = (each.requirement for each in check.trial(account, held))
        except Unpriceable as fault:
            failures |= dict.fromkeys(events[account], f"Its margin cannot be proved. {fault}")
            continue
        if abs(after - before) > MARGIN_TOLERANCE:
            old, new = (money.show(each, account.service.base_currency) for each in (before, after))
            failures |= dict.fromkeys(
                events[account], f"The proof failed: the margin of {account} would go from {old} to {new}."
            )
        else:
            margins[account.code] = [str(before), str(after)]
    return failures, margins
