"""Why an account has no margin figure."""

from dataclasses import dataclass
from enum import Enum, auto


class Cause(Enum):
    """What stopped an account from being margined."""

    CASH_NOT_SETTLED = auto()  # The day's cash could not be worked out.
    UNPRICEABLE = auto()  # Its contracts could not be valued, today or in the scenarios.
    OTHER_ACCOUNT_FAILED = auto()  # Its credit quality margin counts an account that has failed.
    FAILED_EARLIER = auto()  # Only the message of that failure is stored.


@dataclass(frozen=True)
class Failure:
    """What stands in the place of a margin that could not be worked out. The message is for the member to read."""

    cause: Cause
    message: str

    def __str__(self) -> str:
        return self.message
