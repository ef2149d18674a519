from collateral.models.assets import Asset
from collateral.models.calls import Call
from collateral.models.cover import Cover
from collateral.models.instructions import Instruction
from collateral.models.ledger import Balance, Entry, Line

__all__ = ["Asset", "Balance", "Call", "Cover", "Entry", "Instruction", "Line"]
