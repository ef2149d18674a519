from django.db import models

from portal.models import Account


class Cover(models.Model):
    """One row an account. Whatever can use up the account's cover locks it first."""

    account = models.OneToOneField(Account, models.PROTECT, primary_key=True, related_name="cover")
    requirement = models.DecimalField(
        max_digits=22,
        decimal_places=2,
        default=0,
        help_text="The margin requirement, in the service's currency. For a buffer, what is allocated from it.",
    )
    failure = models.TextField(blank=True, help_text="Why the requirement is out of date, if it is.")
    buffer = models.DecimalField(max_digits=22, decimal_places=2, default=0, help_text="Allocated from the buffer.")

    def __str__(self) -> str:
        return f"Cover of {self.account}"
