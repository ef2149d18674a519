"""The parameters as an admin sets them. They take effect at the next run."""

from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from portal.models import Member
from portal.models.guards import figure


def _count(least: int, most: int, help_text: str, **options: Any) -> Any:
    return models.PositiveSmallIntegerField(
        validators=[MinValueValidator(least), MaxValueValidator(most)], help_text=help_text, **options
    )


class Method(models.Model):
    """The installation's one row."""

    scenarios = _count(100, 5000, "How many past moves are tried.")
    least_scenarios = _count(1, 5000, "A series with fewer moves than this cannot be margined.")
    horizon_days = _count(1, 30, "The length of each move, in Business Days.")
    client_horizon_days = _count(1, 30, "A client account's margin is scaled by the root of this over the horizon.")
    fixing_grace_days = _count(
        2, 10, "An account fails when a fixing that it needs is this many Business Days overdue.", default=3
    )
    decay = figure(0.5, 0.9999, "Swaps and NDFs: of the moving average that measures volatility.")
    worst_losses = _count(1, 100, "Swaps and NDFs: initial margin is the mean of this many.")
    floor_confidence_pct = figure(50, 99.99, "Swaps and NDFs: initial margin is at least this unfiltered quantile.")
    credit_confidence_pct = figure(50, 99.99, "CDS: initial margin is the expected shortfall at this level.")
    senior_recovery_pct = figure(0, 90)
    subordinated_recovery_pct = figure(0, 90)
    recovery_shift_pct = figure(0, 50, "CDS: in points, up and down.")
    rate_shift_bp = figure(0, 300, "CDS: up and down.")
    index_floor_pct = figure(0, 100, "CDS: the least initial margin, of net notional.")
    name_floor_pct = figure(0, 100)
    index_bid_ask_bp = figure(0, 5000, "CDS: the whole width of the market.")
    name_bid_ask_bp = figure(0, 5000)
    index_threshold = figure(1, 10**13, "CDS: the size, in euros, past which the market widens.")
    name_threshold = figure(1, 10**13)
    default_fund = figure(0, 10**13, "Each service's, in its own currency, until it is first sized.")
    additional_threshold_pct = figure(0, 100, "Uncovered risk beyond this share of the default fund is margined.")
    off_market_multiple = figure(
        0,
        1000,
        "A trade that lowers risk passes in shortfall, if it loses at most this times the margin that it frees.",
    )

    class Meta:
        verbose_name_plural = "method"
        constraints = [models.CheckConstraint(name="one_method", condition=models.Q(id=1))]

    def __str__(self) -> str:
        return "Margin method"

    def clean(self) -> None:
        if (self.least_scenarios or 0) > (self.scenarios or 5000):
            raise ValidationError({"least_scenarios": "This cannot be more than the number of scenarios."})
        if (self.client_horizon_days or 30) < (self.horizon_days or 0):
            raise ValidationError({"client_horizon_days": "A client's horizon cannot be shorter than the house's."})
        if self.senior_recovery_pct is not None and (self.subordinated_recovery_pct or 0) > self.senior_recovery_pct:
            raise ValidationError({"subordinated_recovery_pct": "Junior debt cannot recover more than senior debt."})


class Stress(models.Model):
    name = models.CharField(max_length=60, unique=True)
    short_rates_bp = figure(-500, 500, "Up to two years.", default=0)
    long_rates_bp = figure(-500, 500, "From ten years. Tenors between move in proportion.", default=0)
    dollar_pct = figure(-75, 300, "The dollar's rise against every other currency.", default=0)
    spreads_pct = figure(-90, 900, "The rise in every CDS spread.", default=0)

    class Meta:
        ordering = ["id"]
        verbose_name = "stress scenario"

    def __str__(self) -> str:
        return self.name


class Standing(models.Model):
    """What a member's internal credit score comes to. A member with none is sound, and has no limit."""

    member = models.OneToOneField(Member, models.PROTECT, related_name="+")
    additional_threshold_pct = figure(0, 100, "In the place of the method's.", optional=True)
    credit_multiplier = figure(1, 1.4, "Credit quality margin is at least this, less one, times its margin.", default=1)
    stress_risk_pct = figure(0, 100, "And at least this share of its uncovered risk.", default=0)
    largest_notional = figure(1, 10**15, "Of one trade, in the service's currency.", optional=True)

    def __str__(self) -> str:
        return f"Standing of {self.member}"
