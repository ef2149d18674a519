"""One line of Today's "Needs you"."""

from dataclasses import dataclass
from datetime import datetime, timedelta

MOST_OF_A_KIND = 8
SOON = timedelta(hours=1)


@dataclass(frozen=True)
class Need:
    """Something that waits for a user. Today shows its title in bold, its text below, and a button to its link."""

    action: str  # What is to be done, such as "Affirm". Programs match on it, so it never changes.
    text: str
    link: str
    due: datetime | None = None
    title: str = ""  # Such as "Affirm 2 trades". With none, the text stands in bold alone.
    is_urgent: bool = False  # Money is at risk, whatever the time left.
    button: str = ""  # The button's label, where that is not the action.

    @property
    def whole_text(self) -> str:
        """Return its title and its text as one line that stands alone."""
        return f"{self.title}. {self.text}" if self.title else self.text

    def is_pressing(self, now: datetime) -> bool:
        """Return whether it is urgent, overdue, or due within the hour."""
        return self.is_urgent or (self.due is not None and self.due - now <= SOON)
