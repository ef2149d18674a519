from clearing.margin.models.estimates import AwaitedFixing, Difference, Handover
from clearing.margin.models.results import Adjustment, Figure, Position, Run, Settlement
from clearing.margin.models.settings import Method, Standing, Stress

__all__ = [
    "Adjustment",
    "AwaitedFixing",
    "Difference",
    "Figure",
    "Handover",
    "Method",
    "Position",
    "Run",
    "Settlement",
    "Standing",
    "Stress",
]
