"""Cash that was paid on an estimate, and the differences that make it good."""

from django.db import models
from django.db.models import Q

from clearing.margin.models.results import Run, Settlement
from clearing.valuation.estimates import Estimate
from portal.models.guards import amount, never_deleted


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

    class Meta:
        indexes = [models.Index(name="differences_unpaid", fields=["settlement"], condition=Q(paid_with=None))]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"Difference in the {self.settlement}"
