"""The margin that trades will need, worked out before there is any collateral to clear them against."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from clearing.demo.rules.products import Row
from clearing.demo.selectors import tables
from clearing.margin.rules.measures import Load
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors.context import Context
from clearing.trades.files import reading
from clearing.valuation.rules.holdings import Holding
from portal.models import Account
from portal.reading.options import Options


def requirements(trades: Sequence[Row], context: Context) -> dict[str, Decimal]:
    """Return, by account code, the margin for the risk of these trades alone."""
    held = defaultdict(list)
    for each in reading.read(b"".join(tables.as_csv("trades", trades)), Options()).rows:
        holding = Holding.from_economics(each.terms, each.position, each.rate, context.run.day, each.upfront, None)
        held[each.account].append(holding)
        held[each.counterparty_account].append(holding.times(-1))
    found = {}
    for account in Account.objects.filter(code__in=held).select_related("member"):
        engine = context.engine(account.service_id)
        exposure = engine.exposure(held[account.code])
        found[account.code] = engine.margin(exposure, contexts.holder(account), 0, Load()).for_risk
    return found
