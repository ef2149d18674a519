"""What passes between the house and its bank."""

import pgtrigger
from django.db import models

from collateral.models.instructions import Details
from collateral.models.ledger import Line
from portal.models import Blob, Upload, User
from portal.models.guards import append_only, never_deleted
from portal.scopes import Scope


class PaymentFile(models.Model):
    made_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    made_at = models.DateTimeField()
    count = models.PositiveIntegerField()
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="+")

    scope = Scope()

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"NOVF{self.pk}"


class Payment(models.Model):
    """Cash that the ledger has paid out, and where it is to go. It is in one payment file at most."""

    line = models.OneToOneField(Line, models.PROTECT, related_name="+")
    details = models.ForeignKey(Details, models.PROTECT, related_name="+")
    file = models.ForeignKey(PaymentFile, models.PROTECT, null=True, related_name="payments")
    is_recalled = models.BooleanField(default=False, help_text="Its member defaulted before it was in a file.")

    class Meta:
        triggers = [
            *never_deleted(),
            pgtrigger.ReadOnly(name="as_approved", fields=["line", "details"]),
            pgtrigger.Protect(
                name="filed_once", operation=pgtrigger.Update, condition=pgtrigger.Q(old__file__isnull=False)
            ),
        ]

    def __str__(self) -> str:
        return f"Payment {self.pk}"


class Sighting(models.Model):
    """A day on which the bank's statement had one of our references, so that a second sighting is noticed."""

    reference = models.CharField(max_length=24, db_index=True)
    currency = models.CharField(max_length=3)
    value_date = models.DateField()

    def __str__(self) -> str:
        return self.reference


class Break(models.Model):
    """A difference between one bank statement and the ledger. Amounts are positive when the house receives."""

    upload = models.ForeignKey(Upload, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=40)
    currency = models.CharField(max_length=3)
    value_date = models.DateField()
    reference = models.CharField(max_length=200, blank=True)
    at_bank = models.DecimalField(max_digits=22, decimal_places=2, null=True)
    in_ledger = models.DecimalField(max_digits=22, decimal_places=2, null=True)
    is_open = models.BooleanField(default=True, help_text="Until a later statement covers its day.")

    scope = Scope()

    def __str__(self) -> str:
        return f"Break {self.pk}"
