from django.db import models

from portal.models import Account


class Cover(models.Model):
    """One row an account. Whatever can use up the account's cover locks it first."""

    account = models.OneToOneField(Account, models.PROTECT, primary_key=True, related_name="cover")

    def __str__(self) -> str:
        return f"Cover of {self.account}"
