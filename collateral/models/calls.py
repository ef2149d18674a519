from decimal import Decimal

from django.db import models
from django.db.models import Q
from django.urls import reverse

from collateral.models.assets import Asset
from collateral.models.ledger import Entry
from portal import money
from portal.models import Account, User
from portal.models.guards import never_deleted
from portal.scopes import Scope


class Call(models.Model):
    """One payment between a member and the house, and its deadline."""

    class Purpose(models.TextChoices):
        MARGIN = "margin", "Margin shortfall"
        CASH = "cash", "Variation margin and other cash"
        AHEAD = "ahead", "Margin ahead of a cycle or a transfer"
        REPAYMENT = "repayment", "Repayment of excess cash"
        FUND = "fund", "Default fund contribution"
        FEES = "fees", "Fees"

    class Round(models.TextChoices):
        MORNING = "morning", "Morning Call"
        FIRST = "first", "First Intraday Call"
        SECOND = "second", "Second Intraday Call"
        SPECIAL = "special", "Special call"

    class Status(models.TextChoices):
        DUE = "due"
        PAID = "paid"
        COVERED = "covered"  # The shortfall went without a payment.
        REPLACED = "replaced"  # By the next call.
        LAPSED = "lapsed"  # What it was for has gone.
        SET_OFF = "set_off", "Set off"  # In a default's waterfall.

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    purpose = models.CharField(max_length=10, choices=Purpose)
    round = models.CharField(max_length=8, choices=Round)
    day = models.DateField()
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+", db_index=False)
    amount = models.DecimalField(max_digits=22, decimal_places=2, help_text="Positive when the member pays.")
    issued_at = models.DateTimeField()
    due_at = models.DateTimeField()
    status = models.CharField(max_length=8, choices=Status, default=Status.DUE)
    missed_at = models.DateTimeField(null=True, help_text="When its lateness became a payment failure.")
    closed_at = models.DateTimeField(null=True)
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    entry = models.OneToOneField(Entry, models.PROTECT, null=True, related_name="+")

    scope = Scope(members=("account__member",))

    class Meta:
        indexes = [models.Index(name="calls_due", fields=["account"], condition=Q(status="due"))]
        constraints = [
            models.CheckConstraint(
                name="paid_is_posted",
                condition=Q(status="paid", entry__isnull=False) | ~Q(status="paid") & Q(entry=None),
            )
        ]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"Call {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("call", args=[self.pk])

    @property
    def to_member(self) -> Decimal:
        """Return its amount as a page gives every payment: positive when the member receives it."""
        return -self.amount

    @property
    def payment_reference(self) -> str:
        return f"NOVC{self.pk}"

    @property
    def pay_to_iban(self) -> str:
        """Return the house's bank account, for a call that the member pays."""
        return self.asset.iban if self.amount > 0 else ""

    @property
    def pay_to_bic(self) -> str:
        return self.asset.bic if self.amount > 0 else ""

    @property
    def standing(self) -> str:
        """Return its status or, for one that is due, `missed` or `withheld` where that applies."""
        if self.status == self.Status.DUE and (self.missed_at or getattr(self, "is_withheld", False)):
            return "missed" if self.missed_at else "withheld"
        return self.status

    @property
    def summary(self) -> str:
        way = "from" if self.amount > 0 else "to"
        return (
            f"{money.show(abs(self.amount), self.asset_id)} {way} {self.account}, "
            f"for {self.get_purpose_display().lower()}"
        )
