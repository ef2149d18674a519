from clearing.margin.models.estimates import AwaitedFixing, Difference
from clearing.margin.models.results import Adjustment, Figure, Position, Run, Settlement
from clearing.margin.models.settings import Method, Standing, Stress

__all__ = [
    "Adjustment",
    "AwaitedFixing",
    "Difference",
    "Figure",
    "Method",
    "Position",
    "Run",
    "Settlement",
    "Standing",
    "Stress",
]
