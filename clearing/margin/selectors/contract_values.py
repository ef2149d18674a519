"""What one live contract is worth, and what moves its value."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.margin.models import Run
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors import holdings
from clearing.trades.models import Contract
from clearing.valuation.rules import estimates, sensitivities
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import paid_in
from clearing.valuation.rules.sensitivities import Sensitivity
from portal import money


@dataclass(frozen=True)
class ContractValue:
    """A contract's value and sensitivities on one day, or the reason that it has none."""

    day: date
    currency: str
    value: Decimal | None = None
    sensitivities: Sequence[Sensitivity] = ()
    failure: str = ""
    estimates: Sequence[str] = ()


def value_contract(contract: Contract) -> ContractValue | None:
    """Return a contract's value on the latest run's market, or None if it has ended or there has been no run."""
    run = Run.objects.order_by("pk").last()
    if run is None or contract.ended_by_id:
        return None
    context = contexts.for_run(run)
    held = [holdings.for_deal(contract)]
    currency = paid_in(held[0].terms)
    try:
        value = money.from_float(float(context.pricer.values(held)[currency][0]), currency)
        buckets = sensitivities.by_bucket(held, context.market, context.parameters.recoveries)
        return ContractValue(run.day, currency, value, buckets, estimates=sorted(estimates.notes(held, context.market)))
    except Unpriceable as fault:
        return ContractValue(run.day, currency, failure=str(fault))
