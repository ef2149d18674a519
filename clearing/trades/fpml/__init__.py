"""Reading FpML: swaps, OIS, CDS and NDFs, in any wrapper, singly or zipped.

Each product's reader lists the elements that it understands. Any other might change the cash flows,
so it is refused by name and never dropped.
"""

from clearing.trades.fpml.messages import read, recognises

__all__ = ["read", "recognises"]
