"""An account's margin with holdings that it does not have yet. It locks and writes nothing, so a report can ask."""

from collections.abc import Sequence
from decimal import Decimal

from clearing.margin import context as contexts
from clearing.margin.models import Position, Run
from clearing.margin.rules import Load
from clearing.valuation.curves import Unpriceable
from clearing.valuation.holdings import Holding
from portal.models import Account


def requirement(account: Account, added: Sequence[Holding], run: Run) -> Decimal:
    """`run` serves an account that has no figure of its own. Other accounts are taken as they stand."""
    position = Position.objects.select_related("figure__run").filter(account=account).first()
    if position and position.figure.failure:
        raise Unpriceable(position.figure.failure)
    engine = contexts.for_run(position.figure.run if position else run).engine(account.service_id)
    exposure = engine.exposure(added)
    settled = 0.0
    others = Load()
    if position:
        inputs = position.figure.inputs
        exposure = position.exposure + exposure
        settled = inputs["settled"]
        others = Load(**inputs["others"])
    return engine.margin(exposure, contexts.holder(account), settled, others).requirement
