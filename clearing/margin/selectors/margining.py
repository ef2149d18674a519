"""Working out the margin of every account on one run's market. A run saves the results, and a forecast does not."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from clearing.margin.models import Position
from clearing.margin.rules.failures import Cause, Failure
from clearing.margin.rules.measures import Load, Margin
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors.context import Context
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding
from portal.models import Account


@dataclass(frozen=True)
class Result:
    """One account's margin or its failure, and the load that it bears for the member's other accounts."""

    margin: Margin | Failure
    others: Load = field(default_factory=Load)


def is_impaired(account: Account, context: Context) -> bool:
    """Return whether the account's member is charged credit quality margin."""
    return context.parameters.credit_profile(account.member.code).is_impaired


def margin_each(
    positions: Sequence[Position], held: Mapping[int, list[Holding]], failures: Mapping[int, str], context: Context
) -> dict[int, Result]:
    """Return each position's result by account id, and set its exposure without saving it.

    `failures` has the message for each account whose cash could not be settled. Those are not margined.
    """
    results = {pk: Result(Failure(Cause.CASH_NOT_SETTLED, message)) for pk, message in failures.items()}
    loads: dict[tuple[int, str], Load] = defaultdict(Load)
    # House accounts come last, as credit quality margin counts the others.
    for position in sorted(positions, key=lambda each: each.account.kind == Account.Kind.HOUSE):
        account = position.account
        if account.pk in results:
            continue
        engine = context.engine(account.service_id)
        holder = contexts.holder(account)
        others = Load() if holder.is_client else loads[_family(account)]
        counts_others = not holder.is_client and is_impaired(account, context)
        if counts_others and (failure := _failure_in_family(account, positions, results)):
            results[account.pk] = Result(failure)
            continue
        try:
            exposure = engine.exposure(held.get(account.pk, []))
            position.exposure = exposure
            margin = engine.margin(exposure, holder, context.worth(position.settled, engine.currency), others)
        except Unpriceable as fault:
            results[account.pk] = Result(Failure(Cause.UNPRICEABLE, str(fault)))
        else:
            results[account.pk] = Result(margin, others)
            loads[_family(account)] += margin.load
    return results


def _family(account: Account) -> tuple[int, str]:
    """Return what the accounts of one member in one service have in common."""
    return account.member_id, account.service_id


def _failure_in_family(
    account: Account, positions: Sequence[Position], results: Mapping[int, Result]
) -> Failure | None:
    """Return the failure that an account inherits from the first of its member's in the service that has failed."""
    for position in positions:
        other = position.account
        result = results.get(other.pk)
        if result and isinstance(result.margin, Failure) and _family(other) == _family(account):
            message = f"Its credit quality margin counts {other}. {result.margin.message}"
            return Failure(Cause.OTHER_ACCOUNT_FAILED, message)
    return None


def requirements_for_cover(results: Mapping[int, Result]) -> dict[int, Decimal | Failure]:
    """Return the results as the collateral system takes them: each requirement, or its failure."""
    return {
        pk: result.margin if isinstance(result.margin, Failure) else result.margin.requirement
        for pk, result in results.items()
    }
