"""What reversals show on a trade's page."""

from django.db.models import Q

from clearing.offsets.models import Reversal
from clearing.offsets.selectors import steps
from clearing.trades.models import Trade
from clearing.trades.selectors.panels import Panel
from portal import access
from portal.models import User


def reverse_button(trade: Trade, reader: User) -> Panel:
    """Return the button that reverses this trade, which shows only to a reader who could do so."""
    step = steps.REVERSE if steps.may_reverse(trade, reader) else None
    return Panel("offsets/reverse_button.html", {"step": step})


def reversals_of_trade(trade: Trade, reader: User) -> Panel:
    """Return the panel of the reversals that this trade is either side of."""
    either_side = Reversal.objects.filter(Q(trade=trade) | Q(opposite=trade))
    return Panel("offsets/trade_reversals.html", {"reversals": access.visible(either_side, reader).order_by("pk")})
