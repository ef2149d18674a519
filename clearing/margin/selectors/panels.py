"""What margin shows on a contract's page."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from clearing.margin.selectors import contract_payments, contract_values
from clearing.trades.models import Contract
from clearing.trades.rules import grids
from clearing.trades.selectors.panels import Panel
from clearing.valuation.rules.sensitivities import Sensitivity
from portal.models import User
from portal.roles import BOOKS

_MAIN_MEASURES = {"CDS": "CS01", "NDF": "FX delta"}


def contract_value(contract: Contract, reader: User) -> Panel:
    """Return the panel of a contract's value, risk and next payment, on the latest run's market."""
    worth = contract_values.value_contract(contract)
    sensitivities = worth.sensitivities if worth else ()
    measure = _MAIN_MEASURES.get(contract.terms.product, "DV01")
    values = {
        "worth": worth,
        "measure": measure,
        "risk": sum((each.amount for each in sensitivities if each.measure == measure), Decimal(0)),
        "grids": _grids(sensitivities),
        "statement": contract_payments.for_contract(contract),
    }
    return Panel("margin/contract_value.html", values)


def contract_schedule(contract: Contract, reader: User) -> Panel:
    """Return the panel of a contract's payments, period by period."""
    values = {"statement": contract_payments.for_contract(contract), "sees_daily_cash": reader.role in BOOKS}
    return Panel("margin/contract_payments.html", values)


def _grids(sensitivities: Sequence[Sensitivity]) -> dict[str, grids.Grid]:
    """Return a grid for each measure that is by tenor, and that the contract has."""
    buckets = defaultdict(list)
    for each in sensitivities:
        if each.tenor:
            buckets[each.measure].append(grids.Bucket(each.name, each.tenor, float(each.amount)))
    return {measure: grid for measure in sorted(buckets) if (grid := grids.lay_out(buckets[measure]))}
