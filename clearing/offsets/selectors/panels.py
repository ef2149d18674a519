"""What reversals show on a trade's page."""

from django.db.models import Q

from clearing.offsets import reversals
from clearing.offsets.models import Reversal
from clearing.trades.models import Trade
from clearing.trades.selectors.panels import Panel
from portal import access
from portal.models import User
from portal.roles import INSTRUCTORS


def reverse_button(trade: Trade, reader: User) -> Panel:
    """Return the button that reverses this trade, which shows only to a reader who could do so."""
    may_reverse = reader.role in INSTRUCTORS and not reversals.why_not(trade)
    return Panel("offsets/reverse_button.html", {"may_reverse": may_reverse})


def reversals_of_trade(trade: Trade, reader: User) -> Panel:
    """Return the panel of the reversals that this trade is either side of."""
    either_side = Reversal.objects.filter(Q(trade=trade) | Q(opposite=trade))
    return Panel("offsets/trade_reversals.html", {"reversals": access.visible(either_side, reader).order_by("pk")})
