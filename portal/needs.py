"""One line of the home page's "Needs you now"."""

from dataclasses import dataclass
from datetime import datetime

MOST_OF_A_KIND = 8


@dataclass(frozen=True)
class Need:
    action: str
    text: str
    link: str
    due: datetime | None = None
