"""What the trade warehouse shows on a contract's page."""

from clearing.trades.models import Contract
from clearing.trades.selectors.panels import Panel
from clearing.warehouse.models import Message
from portal.models import User


def messages_sent(contract: Contract, reader: User) -> Panel:
    """Return the lines that say what the warehouse was told of this contract."""
    return Panel(
        "warehouse/contract_facts.html", {"messages": Message.objects.filter(contract=contract).order_by("pk")}
    )
