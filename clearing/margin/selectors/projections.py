"""An account's margin with holdings that it does not have yet. It locks and writes nothing, so a report can ask."""

from collections.abc import Sequence
from decimal import Decimal

from clearing.margin.models import Position, Run
from clearing.margin.rules.measures import Load
from clearing.margin.selectors import context as contexts
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding
from portal.models import Account


def requirement_with(account: Account, added: Sequence[Holding], run: Run) -> Decimal:
    """Return what an account's requirement would be with these holdings added, and other accounts as they stand.

    It is worked out on the run of the account's latest figure, or on `run` if it has none.
    """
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
