from datetime import time
from decimal import Decimal

from django.db import models

from portal.calendars import CENTRES, TARGET
from portal.models.guards import figure


class Asset(models.Model):
    """Something that members may lodge."""

    code = models.CharField(primary_key=True, max_length=12)
    name = models.CharField(max_length=100)
    centre = models.CharField(
        max_length=4, choices=[(code, code) for code in CENTRES], help_text="Whose holidays stop its settlement."
    )
    cut_off = models.TimeField(default=time(15), help_text="Paris time. A later instruction takes the next value date.")
    is_eligible = models.BooleanField(
        "eligible", default=True, help_text="If not, it can be withdrawn but not deposited."
    )
    fx_haircut_pct = figure(0, 100, "Taken off where it covers margin in another currency.", default=5)
    euro_price = models.DecimalField(max_digits=28, decimal_places=16, null=True, editable=False)
    priced_on = models.DateField(null=True, editable=False)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    @classmethod
    def cash(cls, currency: str) -> "Asset":
        """Contracts may pay in a currency that cannot be lodged."""
        defaults = {"name": f"{currency} cash", "centre": TARGET, "is_eligible": False}
        return cls.objects.get_or_create(code=currency, defaults=defaults)[0]

    def worth(self, amount: Decimal, currency: "Asset") -> Decimal:
        """What has never had a price counts for nothing, and the margin page says so."""
        if self == currency:
            return amount
        return amount * self.euro_price / currency.euro_price if self.euro_price and currency.euro_price else Decimal(0)

    def after_haircut(self, amount: Decimal, currency: "Asset") -> Decimal:
        return self.worth(amount, currency) * (1 if self == currency else 1 - Decimal(self.fx_haircut_pct) / 100)
