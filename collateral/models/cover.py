import pgtrigger
from django.db import models
from django.db.models import Q

from collateral.models.assets import Asset
from portal.models import Account, Member, User
from portal.models.guards import append_only, never_deleted
from portal.scopes import Scope


class Cover(models.Model):
    """One row an account. Whatever can use up the account's cover locks it first."""

    account = models.OneToOneField(Account, models.PROTECT, primary_key=True, related_name="cover")
    requirement = models.DecimalField(
        max_digits=22,
        decimal_places=2,
        default=0,
        help_text="The margin requirement, in the service's currency. For a buffer, what is allocated from it.",
    )
    failure = models.TextField(blank=True, help_text="Why the requirement is out of date, if it is.")
    buffer = models.DecimalField(max_digits=22, decimal_places=2, default=0, help_text="Allocated from the buffer.")

    def __str__(self) -> str:
        return f"Cover of {self.account}"


class Threshold(models.Model):
    """The excess that a member wants kept in an account, from a day on. The last that has taken effect stands."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    amount = models.DecimalField(max_digits=22, decimal_places=2)
    repays_excess = models.BooleanField(help_text="Whether cash beyond it is repaid after each Morning Call.")
    effective_from = models.DateField()
    set_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    set_at = models.DateTimeField()

    scope = Scope(members=("account__member",))

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Threshold of {self.account}"


class SegregatedValue(models.Model):
    """The legally segregated value of an FCM client's account, each time that it is determined."""

    class Occasion(models.TextChoices):
        MORNING = "morning", "Morning Call met"
        INTRADAY = "intraday", "Intraday Call met"
        REVALUATION = "revaluation", "Collateral fell in value"

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    occasion = models.CharField(max_length=12, choices=Occasion)
    value = models.DecimalField(max_digits=22, decimal_places=2)

    scope = Scope(members=("account__member",))

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Legally segregated value of {self.account}"


class Accrual(models.Model):
    """One day's interest on an account's cash. Its rate is restated when the day's own is published or corrected."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField(db_index=True)
    balance = models.DecimalField(max_digits=22, decimal_places=2)
    rate_pct = models.DecimalField(max_digits=12, decimal_places=8)
    amount = models.DecimalField(max_digits=26, decimal_places=6)
    spread_bp = models.DecimalField(
        max_digits=8, decimal_places=4, null=True, help_text="Taken off the overnight rate."
    )
    is_estimate = models.BooleanField(
        default=False, help_text="It is at the last rate known, until the day's own is in."
    )

    scope = Scope(members=("account__member",))

    class Meta:
        constraints = [models.UniqueConstraint(name="accrued_once_a_day", fields=["account", "asset", "day"])]
        indexes = [models.Index(name="accruals_estimated", fields=["asset", "day"], condition=Q(is_estimate=True))]
        triggers = [
            pgtrigger.ReadOnly(name="only_rate_changes", fields=["account", "asset", "day", "balance", "spread_bp"]),
            *never_deleted(),
        ]

    def __str__(self) -> str:
        return f"Interest of {self.account}, {self.day}"


class Stock(models.Model):
    """An asset in a member's own inventory."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+")
    amount = models.DecimalField(max_digits=22, decimal_places=2, help_text="What it has outside the house.")
    cost_bp = models.DecimalField(
        max_digits=8, decimal_places=2, help_text="A year, of market value, to have it lodged."
    )

    # Funding costs are the member's own business, and not the house's.
    scope = Scope(members=("member",), staff=())

    class Meta:
        constraints = [models.UniqueConstraint(name="stocked_once", fields=["member", "asset"])]

    def __str__(self) -> str:
        return f"{self.asset_id} of {self.member}"
