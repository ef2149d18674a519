from clearing.trades.models.book import (
    Contract,
    ContractQuerySet,
    Economics,
    Event,
    PartyAlias,
    Tally,
    Trade,
    TradeQuerySet,
)
from clearing.trades.models.positions import Discount, NetPosition, UnitValue

__all__ = [
    "Contract",
    "ContractQuerySet",
    "Discount",
    "Economics",
    "Event",
    "NetPosition",
    "PartyAlias",
    "Tally",
    "Trade",
    "TradeQuerySet",
    "UnitValue",
]
