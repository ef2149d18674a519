"""Loss distribution in the swaps service."""

from decimal import Decimal

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse

from clearing.defaults.rules import haircuts
from portal.models import Account, Member
from portal.models.guards import amount, append_only
from portal.roles import BOOKS
from portal.scopes import Scope

SERVICE = "RATES"
STERLING = "GBP"


class Period(models.Model):
    starts_after = models.DateField(help_text="The day of the default.")
    settlement_mark = models.BigIntegerField(
        help_text="The last day's cash that it has counted, or that came before it."
    )
    ended_on = models.DateField(null=True)
    ended_because = models.CharField(max_length=200, blank=True)

    scope = Scope(staff=BOOKS)

    def __str__(self) -> str:
        return f"Loss distribution period {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("loss-distribution", args=[self.pk])

    @property
    def status(self) -> str:
        return "ended" if self.ended_on else "open"


class Cap(models.Model):
    period = models.ForeignKey(Period, models.PROTECT, related_name="caps")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    contribution = amount(help_text="At the last sizing before the default.")
    proposed = amount(null=True)
    agreed = amount(null=True)
    taken = amount(default=0, help_text="The haircuts on all its accounts, so far.")

    scope = Scope(members=("member",))

    class Meta:
        constraints = [models.UniqueConstraint(name="capped_once", fields=["period", "member"])]

    def __str__(self) -> str:
        return f"Loss distribution cap of {self.member}"

    def get_absolute_url(self) -> str:
        return f"{reverse('loss-distribution', args=[self.period_id])}#caps"

    @property
    def limit(self) -> Decimal:
        return haircuts.cap(self.contribution, self.agreed)

    @property
    def use_pct(self) -> int:
        return int(100 * self.taken / self.limit)


class DistributionDay(models.Model):
    period = models.ForeignKey(Period, models.PROTECT, related_name="days")
    date = models.DateField()
    payments = models.JSONField(encoder=DjangoJSONEncoder, help_text="By account, before any haircut.")
    defaulted = models.JSONField()
    transfer_cost = amount()
    available_resources = amount()
    resources = models.JSONField(encoder=DjangoJSONEncoder, help_text="Its parts, as pairs of a title and an amount.")
    owed = amount(help_text="All payments and transfer costs so far.")
    gains = amount(help_text="The sum of the accounts whose result so far is a gain.")
    uncovered_loss = amount()
    is_carried_out = models.BooleanField()

    class Meta:
        constraints = [models.UniqueConstraint(name="distributed_once", fields=["period", "date"])]
        triggers = append_only()

    def __str__(self) -> str:
        return f"Loss distribution of {self.date}"


class Haircut(models.Model):
    """An account's payment in one currency on one day. Each amount is positive when the member receives it."""

    day = models.ForeignKey(DistributionDay, models.PROTECT, related_name="haircuts")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    currency = models.CharField(max_length=3)
    payment = amount()
    rate = models.DecimalField(max_digits=20, decimal_places=10, help_text="Sterling for one unit.")
    result_gbp = amount(help_text="Its payments so far, each at its own day's rate.")
    kept_gbp = amount(help_text="The haircut on those.")
    adjustment = amount()

    scope = Scope(members=("account__member",))
    sterling = STERLING

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Haircut of {self.account}"

    @property
    def paid(self) -> Decimal:
        return Decimal(self.payment + self.adjustment)
