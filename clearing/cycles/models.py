from datetime import date
from decimal import Decimal

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from clearing.products.models import Terms
from clearing.trades.models import Contract
from collateral.models import Call
from portal import calendars
from portal.models import Account, House, Member, User
from portal.models.guards import never_deleted
from portal.models.members import refuse_the_house
from portal.scopes import Scope


class Signatory(models.Model):
    """A member that is party to the compression documentation."""

    member = models.OneToOneField(Member, models.PROTECT, related_name="signatory")
    signed_on = models.DateField()
    is_accepted = models.BooleanField(
        "accepted", default=True, help_text="If not, any cycle that it is in is rejected."
    )

    class Meta:
        verbose_name_plural = "signatories"

    def __str__(self) -> str:
        return f"Signatory {self.member}"

    def clean(self) -> None:
        refuse_the_house(self)
        if self.signed_on and self.signed_on > House.today():
            raise ValidationError({"signed_on": "This day is still to come. Add the member once it has signed."})


class Cycle(models.Model):
    class Kind(models.TextChoices):
        MEMBER = "member"
        PROVIDER = "provider"

    class Status(models.TextChoices):
        OPEN = "open"  # For proposals, or nominations.
        MATCHED = "matched"  # The members' proposals wait for the house's confirmation.
        PROPOSED = "proposed"
        ACCEPTED = "accepted"
        DONE = "done"
        REJECTED = "rejected"
        CANCELLED = "cancelled"

    UNDER_WAY = (Status.OPEN, Status.MATCHED, Status.PROPOSED, Status.ACCEPTED)

    kind = models.CharField(max_length=8, choices=Kind)
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    compression_at = models.DateTimeField()
    opened_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    opened_at = models.DateTimeField()
    reason = models.TextField(blank=True, help_text="Why it was rejected or cancelled. Every participant reads it.")
    bound_pct = models.DecimalField(
        max_digits=7, decimal_places=4, null=True, help_text="Of its bound, the optimiser's."
    )
    optimiser_code = models.CharField(
        max_length=40, blank=True, default="", help_text="The cause, if the optimiser's last run made no proposal."
    )
    optimiser_message = models.TextField(blank=True, default="", help_text="It is for staff, and may name a member.")

    scope = Scope(members=("parts__account__member",))

    class Meta:
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"Cycle {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("cycle", args=[self.pk])

    @property
    def name(self) -> str:
        """Return what a sentence calls it, away from its own page."""
        return f"multilateral cycle {self.pk}"

    @property
    def day(self) -> date:
        """Return the day of its compression time."""
        return calendars.local_date(self.compression_at)

    @property
    def is_under_way(self) -> bool:
        return self.status in self.UNDER_WAY


class Part(models.Model):
    """One member's house account in a cycle. No other member sees it."""

    class Status(models.TextChoices):
        INVITED = "invited"
        SUBMITTED = "submitted"  # Its proposal, or its nominations.
        UNTOUCHED = "untouched"  # The proposal has nothing for it.
        ACCEPTED = "accepted"
        REJECTED = "rejected"

    cycle = models.ForeignKey(Cycle, models.PROTECT, related_name="parts")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    status = models.CharField(max_length=10, choices=Status, default=Status.INVITED)
    nominated = ArrayField(models.BigIntegerField(), default=list)
    tolerances = models.JSONField(default=dict, help_text="How far its DV01 may move, by currency and bucket.")
    ends = ArrayField(models.BigIntegerField(), default=list)
    effect = models.JSONField(
        default=dict, help_text="Its risk, margin and notional, as they were when it was proposed."
    )
    detail = models.TextField(blank=True, help_text="What it alone may know of why the cycle was rejected.")
    call = models.ForeignKey(Call, models.PROTECT, null=True, related_name="+")
    answered_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    answered_at = models.DateTimeField(null=True)

    scope = Scope(members=("account__member",))

    class Meta:
        constraints = [models.UniqueConstraint(name="one_part", fields=["cycle", "account"])]
        triggers = [
            *never_deleted(),
            pgtrigger.Protect(
                name="acceptance_is_irrevocable",
                operation=pgtrigger.Update,
                condition=pgtrigger.Condition(
                    "OLD.status = 'accepted' AND (NEW.status <> OLD.status OR NEW.ends <> OLD.ends)"
                ),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.account} in {str(self.cycle).lower()}"

    @property
    def margin_change(self) -> Decimal:
        """Return how far the proposal would raise its margin requirement."""
        margin = self.effect["margin"]
        return Decimal(margin["after"]) - Decimal(margin["before"])

    @property
    def limits(self) -> dict[str, dict[str, Decimal]]:
        """Return its tolerances as decimals, by currency and bucket."""
        return {
            currency: {name: Decimal(text) for name, text in own.items()} for currency, own in self.tolerances.items()
        }


class Registration(models.Model):
    """A contract that a proposal would register."""

    part = models.ForeignKey(Part, models.CASCADE, related_name="registrations")
    terms = models.ForeignKey(Terms, models.PROTECT, related_name="+")
    position = models.DecimalField(max_digits=22, decimal_places=2)
    rate = models.DecimalField(max_digits=24, decimal_places=16)
    rest_of = models.ForeignKey(
        Contract, models.PROTECT, null=True, related_name="+", help_text="One that partly ends."
    )

    def __str__(self) -> str:
        return f"Registration {self.pk}"
