"""The file of a transfer's contracts."""

from clearing.trades.files import exports

CONTRACT_COLUMNS = [name for name in exports.CONTRACT_COLUMNS if name not in ("desk", "status")]
