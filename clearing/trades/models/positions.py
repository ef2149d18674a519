"""What each account holds on each netting key, and the figures that margin hands the book to value it by."""

from decimal import Decimal
from urllib.parse import urlencode

from django.db import models
from django.urls import reverse

from clearing.products.models import Terms
from clearing.trades.models.book import Contract
from portal import money
from portal.models import Account


class NetPosition(models.Model):
    """The sums of an account's live contracts on one set of terms, kept so that no page need add them up."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    terms = models.ForeignKey(Terms, models.PROTECT, related_name="+")
    contracts = models.BigIntegerField()
    net = models.DecimalField(max_digits=30, decimal_places=2, help_text="Notional, positive to pay fixed or buy.")
    gross = models.DecimalField(max_digits=30, decimal_places=2)
    cost = models.DecimalField(
        max_digits=60, decimal_places=18, help_text="Notional times rate, or an NDF's amount of the other currency."
    )

    scope = Contract.scope

    class Meta:
        verbose_name = "position"
        constraints = [models.UniqueConstraint(name="one_position_a_key", fields=["account", "terms"])]

    def __str__(self) -> str:
        return f"Position of {self.account} in {self.terms}"

    def get_absolute_url(self) -> str:
        query = urlencode({"account": self.account.code, "search": self.terms.compression_id})
        return f"{reverse('contracts')}?{query}"

    @property
    def currency(self) -> str:
        return self.terms.currency

    @property
    def net_notional(self) -> Decimal:
        return money.rounded(self.net, self.currency)

    @property
    def gross_notional(self) -> Decimal:
        return money.rounded(self.gross, self.currency)

    @property
    def direction(self) -> str:
        return self.terms.value.direction(self.net) if self.net else "flat"


class UnitValue(models.Model):
    """What a unit of notional and a unit of cost on some terms are worth, on the latest margin run's market.

    Value is linear in the two, so these give the NPV of any contract or position. Each run replaces every row.
    """

    class Measure(models.TextChoices):
        DV01 = "DV01", "DV01"
        CS01 = "CS01", "CS01"

    terms = models.OneToOneField(Terms, models.PROTECT, primary_key=True, related_name="unit_value")
    day = models.DateField()
    currency = models.CharField(max_length=3, help_text="The currency that it pays, which every figure is in.")
    places = models.SmallIntegerField(help_text="Of that currency's amounts.")
    is_cost_divided = models.BooleanField(help_text="Its cost is notional over rate, and not notional times rate.")
    failure = models.TextField(blank=True, help_text="Why it could not be valued. The figures are then empty.")
    estimates = models.JSONField(default=list, help_text="A sentence for each estimate that it rests on.")
    per_notional = models.FloatField(null=True)
    per_cost = models.FloatField(null=True)
    coupon = models.FloatField(default=0, help_text="The part of `per_notional` that is a CDS's imminent coupon.")
    ex_coupon_date = models.DateField(null=True, help_text="A CDS traded on or after this day lacks that coupon.")
    measure = models.CharField(max_length=4, choices=Measure, blank=True)
    risk_per_notional = models.FloatField(null=True)
    risk_per_cost = models.FloatField(null=True)
    quotes = models.JSONField(default=list, help_text="Each series that `measure` is by, with its tenors.")
    ladder = models.BinaryField(default=b"", help_text="The risk to each quote: for notional, and then for cost.")
    service_rate = models.FloatField(null=True, help_text="What a unit of `currency` is worth in its service's own.")
    euro_rate = models.FloatField(null=True)

    def __str__(self) -> str:
        return f"Unit value of {self.terms}"


class Discount(models.Model):
    """What one unit, paid on a day when some upfront is due, is worth on the latest margin run's market."""

    currency = models.CharField(max_length=3)
    day = models.DateField()
    factor = models.FloatField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_discount_a_day", fields=["currency", "day"])]

    def __str__(self) -> str:
        return f"{self.currency} discount to {self.day}"
