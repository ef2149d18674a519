import re
from textwrap import shorten

from django.db import models

from portal.models.users import User
from portal.scopes import Scope

LONGEST_LINE = 160
_SENTENCE_END = re.compile(r"(?<=[.!?]) (?=[A-Z0-9])")


class Notice(models.Model):
    """A message in one user's inbox."""

    class Severity(models.TextChoices):
        URGENT = "urgent", "Urgent"  # Money is at risk, or a deadline was missed.
        ACTION = "action", "To do"  # The reader has a step to take, or something of theirs was refused.
        NEWS = "news", "For information"

    user = models.ForeignKey(User, models.CASCADE, related_name="notices")
    at = models.DateTimeField()
    text = models.TextField()
    link = models.CharField(max_length=200, blank=True)
    severity = models.CharField(max_length=6, choices=Severity, default=Severity.NEWS, db_default=Severity.NEWS)
    is_read = models.BooleanField(default=False)

    scope = Scope(user="user", staff=())

    class Meta:
        indexes = [models.Index(name="unread_notices", fields=["user"], condition=models.Q(is_read=False))]

    def __str__(self) -> str:
        return self.text

    @property
    def first_line(self) -> str:
        """Return what the inbox shows unfolded: the first line, or the first sentence of a long one."""
        line = self.text.strip().partition("\n")[0].strip()
        if len(line) > LONGEST_LINE:
            line = _SENTENCE_END.split(line, maxsplit=1)[0]
        return line if len(line) <= 2 * LONGEST_LINE else shorten(line, LONGEST_LINE, placeholder=" ...")

    @property
    def rest(self) -> str:
        """Return what follows `first_line`. If that had to stop in the middle of a sentence, it is the whole text."""
        return self.text.strip().removeprefix(self.first_line).strip()


class EmailSettings(models.Model):
    """Which notices of each severity one user also gets by e-mail. A user with no row has the defaults."""

    class Level(models.TextChoices):
        ALL = "all", "All of them"
        MAIN = "main", "The main ones"  # Those that are sent with `by_email`.
        NONE = "none", "None"

    user = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="+")
    # A field for each severity, named for its value.
    urgent = models.CharField(max_length=4, choices=Level, default=Level.MAIN)
    action = models.CharField(max_length=4, choices=Level, default=Level.MAIN)
    news = models.CharField(max_length=4, choices=Level, default=Level.MAIN)

    scope = Scope(user="user", staff=())

    class Meta:
        verbose_name = "e-mail settings"
        verbose_name_plural = "e-mail settings"
        constraints = [models.CheckConstraint(name="urgent_mail_stays_on", condition=~models.Q(urgent="none"))]

    def __str__(self) -> str:
        return f"E-mail settings of {self.user}"

    def wants(self, severity: str, *, is_main: bool) -> bool:
        """Return whether the user has a notice of this severity e-mailed."""
        level = getattr(self, severity)
        return bool(level == self.Level.ALL or (level == self.Level.MAIN and is_main))
