from django.db import models

from portal.models.users import User
from portal.scopes import Scope


class Notice(models.Model):
    """A message in one user's inbox."""

    user = models.ForeignKey(User, models.CASCADE, related_name="notices")
    at = models.DateTimeField()
    text = models.TextField()
    link = models.CharField(max_length=200, blank=True)
    is_read = models.BooleanField(default=False)

    scope = Scope(user="user", staff=())

    class Meta:
        indexes = [models.Index(name="unread_notices", fields=["user"], condition=models.Q(is_read=False))]

    def __str__(self) -> str:
        return self.text
