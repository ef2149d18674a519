from clearing.margin.models.results import Adjustment, Figure, Position, Run, Settlement
from clearing.margin.models.settings import Method, Standing, Stress

__all__ = ["Adjustment", "Figure", "Method", "Position", "Run", "Settlement", "Standing", "Stress"]
