"""What margin shows on a contract's page."""

from clearing.margin.selectors import contract_values
from clearing.trades.models import Contract
from clearing.trades.selectors.panels import Panel
from portal.models import User


def contract_value(contract: Contract, reader: User) -> Panel:
    """Return the panel of a live contract's value and sensitivities, on the latest run's market."""
    return Panel("margin/contract_value.html", {"worth": contract_values.value_contract(contract)})
