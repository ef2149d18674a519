from clearing.margin.models.results import Figure, Position, Run, Settlement
from clearing.margin.models.settings import Method, Standing, Stress

__all__ = ["Figure", "Method", "Position", "Run", "Settlement", "Standing", "Stress"]
