from django.db import models

from portal.models.users import User
from portal.scopes import Scope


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
