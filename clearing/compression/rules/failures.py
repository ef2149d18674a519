"""Why a group of contracts was not compressed."""

from dataclasses import dataclass
from enum import StrEnum


class Cause(StrEnum):
    """The kinds of failure. Code decides by these, and never by a message's words."""

    OUTSIDE_WINDOW = "outside_window"
    ALREADY_ORDERED = "already_ordered"
    BLENDING_NOT_OFFERED = "blending_not_offered"
    ACCOUNT_NOT_COMPRESSIBLE = "account_not_compressible"
    HELD = "held"
    DOES_NOT_NET = "does_not_net"
    NO_GAIN = "no_gain"
    MARGIN_UNKNOWN = "margin_unknown"  # The proof could not be finished.
    PROOF_FAILED = "proof_failed"  # The proof found that the arithmetic was wrong.


@dataclass(frozen=True)
class Failure:
    """A cause, and the message that the member reads."""

    cause: Cause
    message: str

    def __str__(self) -> str:
        return self.message
