"""What take-up shows on a trade's page."""

from clearing.trades.models import Trade
from clearing.trades.selectors.panels import Panel
from portal import access
from portal.models import User


def consents_of_trade(trade: Trade, reader: User) -> Panel:
    """Return the panel of the consents that this trade's client legs need, as far as the reader may see them."""
    consents = access.visible(trade.consents.select_related("account", "answered_by"), reader).order_by("pk")
    return Panel("takeup/trade_consents.html", {"consents": consents})
