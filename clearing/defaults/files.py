"""The layout of the file of an auction's contracts."""

from clearing.trades.files import exports

AUCTION_COLUMNS = [
    name for name in exports.CONTRACT_COLUMNS if name not in ("contract_id", "status", "uti", "cleared_at", "desk")
]
