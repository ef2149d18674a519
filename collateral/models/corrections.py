from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from collateral.models.assets import Asset
from collateral.models.ledger import Entry
from portal.models import Account, User
from portal.models.guards import amount, never_deleted
from portal.scopes import Scope


class Correction(models.Model):
    """A manual payment between the house and an account, to mend a mistake. Members read of it once it is posted."""

    class Status(models.TextChoices):
        ENTERED = "entered"
        POSTED = "posted"
        REJECTED = "rejected"

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+", db_index=False)
    amount = amount(help_text="Positive when the member receives it.")
    reason = models.CharField(max_length=150)
    status = models.CharField(max_length=8, choices=Status, default=Status.ENTERED)
    entered_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    closed_at = models.DateTimeField(null=True)
    entry = models.OneToOneField(Entry, models.PROTECT, null=True, related_name="+")

    scope = Scope()

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="corrected_by_two",
                condition=Q(entry=None) | Q(closed_by__isnull=False) & ~Q(closed_by=F("entered_by")),
            )
        ]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"Correction {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("correction", args=[self.pk])
