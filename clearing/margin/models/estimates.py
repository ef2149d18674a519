"""Cash that was paid on an estimate, and the differences that make it good."""

from django.db import models
from django.db.models import Q

from clearing.margin.models.results import Run, Settlement
from clearing.valuation.rules.estimates import Estimate
from portal.models import Account
from portal.models.guards import amount, append_only, never_deleted


class AwaitedFixing(models.Model):
    """A fixing that part of a day's cash was paid without. The row goes when the fixing has arrived."""

    class Part(models.TextChoices):
        PRICE_ALIGNMENT = "price_alignment"
        COUPONS = "coupons"

    settlement = models.ForeignKey(Settlement, models.PROTECT, related_name="awaited")
    part = models.CharField(max_length=15, choices=Part)
    kind = models.CharField(max_length=8)
    name = models.CharField(max_length=100)
    day = models.DateField()
    tenor = models.CharField(max_length=4, blank=True)

    def __str__(self) -> str:
        return str(self.estimate)

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.kind, self.name, self.day, self.tenor)


class Difference(models.Model):
    """What a day's cash should have been on the published fixings, less what was paid on the estimates."""

    settlement = models.ForeignKey(Settlement, models.PROTECT, related_name="differences")
    part = models.CharField(max_length=15, choices=AwaitedFixing.Part)
    amount = amount(help_text="Positive when the member receives it.")
    rate_pct = models.DecimalField(
        max_digits=12, decimal_places=8, null=True, help_text="For interest, the published overnight rate."
    )
    found_by = models.ForeignKey(Run, models.PROTECT, related_name="+", db_index=False)
    paid_with = models.ForeignKey(Settlement, models.PROTECT, null=True, related_name="made_good")
    is_left_to_house = models.BooleanField(default=False, help_text="Its account's default had closed.")

    class Meta:
        indexes = [
            models.Index(
                name="differences_unpaid", fields=["settlement"], condition=Q(paid_with=None, is_left_to_house=False)
            )
        ]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"Difference in the {self.settlement}"

    @property
    def is_handed_over(self) -> bool:
        """Whether it was paid to an account that had taken over all the contracts."""
        return self.paid_with is not None and self.paid_with.account_id != self.settlement.account_id


class Handover(models.Model):
    """From here on, the differences on an account's earlier cash go to another account, or with none to the house."""

    source = models.ForeignKey(Account, models.PROTECT, related_name="+")
    target = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+", db_index=False)
    settlement_mark = models.BigIntegerField(help_text="The newest settlement at the time.")

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Handover {self.pk}"
