from decimal import Decimal

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.urls import reverse

from collateral.models import Call
from portal.models import Account, Service
from portal.models.guards import amount, append_only, figure
from portal.scopes import Scope


class Policy(models.Model):
    """The installation's one row. Each amount holds for every service, in its own currency."""

    floor = figure(0, 10**13, "The least size of a default fund.", default=100_000_000)
    buffer_pct = figure(0, 1000, "Added to the two largest members' uncovered risk.", default=10)
    minimum_contribution = figure(0, 10**13, default=10_000_000)
    look_back = models.PositiveSmallIntegerField(default=60, help_text="How many days' stress results size a fund.")
    house_layer = figure(0, 10**13, "What the house pays of a default, before any survivor does.", default=20_000_000)
    further_calls_pct = figure(0, 1000, "The most that is called for one default, of contributions.", default=100)

    class Meta:
        verbose_name = "default fund policy"
        verbose_name_plural = "default fund policy"
        constraints = [
            models.CheckConstraint(name="one_fund_policy", condition=Q(id=1)),
            models.CheckConstraint(
                name="looks_back",
                condition=Q(look_back__gt=0),
                violation_error_message="It must look back at least one day.",
            ),
        ]

    def __str__(self) -> str:
        return "Default fund policy"


class OfService(models.Model):
    service = models.ForeignKey(Service, models.PROTECT, related_name="+", db_index=False)

    class Meta:
        abstract = True

    @property
    def currency(self) -> str:
        return self.service.base_currency


class StressDay(OfService):
    """The day's last margin run, and the test of the fund against it."""

    day = models.DateField()
    scenarios = models.JSONField(encoder=DjangoJSONEncoder, help_text="Uncovered risk, by scenario and member.")
    cover_two = amount()
    scenario = models.CharField(max_length=60, blank=True)
    members = models.CharField(max_length=40, blank=True)
    held = amount(help_text="The contributions that had been paid.")

    scope = Scope()

    class Meta:
        constraints = [models.UniqueConstraint(name="stressed_once", fields=["service", "day"])]

    def __str__(self) -> str:
        return f"{self.service_id} stress test of {self.day}"

    @property
    def shortfall(self) -> Decimal:
        return max(self.cover_two - self.held, Decimal("0.00"))

    @property
    def use_pct(self) -> float | None:
        """Return how much of the contributions the two largest members would use, or None if none is paid."""
        return float(100 * self.cover_two / self.held) if self.held else None

    @property
    def status(self) -> str:
        return "short" if self.shortfall else "covered"


class Sizing(OfService):
    at = models.DateTimeField()
    size = amount()
    case = models.JSONField(encoder=DjangoJSONEncoder, help_text="All that it was worked out from.")

    scope = Scope()

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.service_id} default fund, sizing {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("sizing", args=[self.pk])


class Share(models.Model):
    sizing = models.ForeignKey(Sizing, models.PROTECT, related_name="shares")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    mean_risk = amount(help_text="The mean of each day's worst uncovered risk.")
    contribution = amount()

    scope = Scope(members=("account__member",))

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Contribution of {self.account}"


class Levy(OfService):
    """A call on every member for an additional contribution. During a default, it is a further call."""

    total = amount()
    reason = models.CharField(max_length=300)
    at = models.DateTimeField()
    due_at = models.DateTimeField()
    close_out = models.ForeignKey("defaults.CloseOut", models.PROTECT, null=True, related_name="+")
    calls = models.ManyToManyField(Call, related_name="levies")

    scope = Scope()

    def __str__(self) -> str:
        return f"Additional contribution {self.pk}"
