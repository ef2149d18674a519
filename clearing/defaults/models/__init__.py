from clearing.defaults.models.books import Attribution, Bid, Book, Cost, Portfolio, Result, Stake
from clearing.defaults.models.declarations import Charge, CloseOut, Default
from clearing.defaults.models.distribution import Cap, DistributionDay, Haircut, Period
from clearing.defaults.models.fund import Levy, Policy, Share, Sizing, StressDay
from clearing.defaults.models.registers import Agent, Appointment, Seat

__all__ = [
    "Agent",
    "Appointment",
    "Attribution",
    "Bid",
    "Book",
    "Cap",
    "Charge",
    "CloseOut",
    "Cost",
    "Default",
    "DistributionDay",
    "Haircut",
    "Levy",
    "Period",
    "Policy",
    "Portfolio",
    "Result",
    "Seat",
    "Share",
    "Sizing",
    "Stake",
    "StressDay",
]
