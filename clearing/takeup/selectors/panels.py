"""What take-up shows on a trade's page."""

from clearing.takeup.selectors.steps import open_steps
from clearing.trades.models import Trade
from clearing.trades.selectors.panels import Panel
from portal import access
from portal.models import User


def consents_of_trade(trade: Trade, reader: User) -> Panel:
    """Return the panel of the consents that this trade's client legs need, as far as the reader may see them."""
    consents = access.visible(trade.consents.select_related("account", "answered_by"), reader).order_by("pk")
    rows = [(consent, open_steps(consent, reader)) for consent in consents]
    return Panel("takeup/trade_consents.html", {"rows": rows})
