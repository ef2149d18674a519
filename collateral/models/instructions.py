from datetime import datetime
from decimal import Decimal

import pgtrigger
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from collateral.models.assets import Asset
from collateral.models.ledger import Entry
from portal import calendars, money
from portal.models import Account, User
from portal.models.guards import never_deleted
from portal.scopes import Scope


class Instruction(models.Model):
    class Type(models.TextChoices):
        DEPOSIT = "deposit"
        WITHDRAWAL = "withdrawal"

    class Status(models.TextChoices):
        ENTERED = "entered"
        AUTHORISED = "authorised"
        SETTLED = "settled"
        REJECTED = "rejected"
        CANCELLED = "cancelled"

    OPEN = (Status.ENTERED, Status.AUTHORISED)

    type = models.CharField(max_length=12, choices=Type)
    account = models.ForeignKey(Account, models.PROTECT, related_name="instructions")
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+")
    amount = models.DecimalField(max_digits=22, decimal_places=2)
    value_date = models.DateField()
    reference = models.CharField(max_length=100, blank=True)
    status = models.CharField(max_length=12, choices=Status, default=Status.ENTERED, db_index=True)
    entered_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    entered_at = models.DateTimeField()
    authorised_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    authorised_at = models.DateTimeField(null=True)
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    closed_at = models.DateTimeField(null=True)
    reason = models.CharField(max_length=300, blank=True)
    entry = models.OneToOneField(Entry, models.PROTECT, null=True, related_name="instruction")

    scope = Scope(members=("account__member",))

    class Meta:
        constraints = [
            models.CheckConstraint(name="amount_positive", condition=Q(amount__gt=0)),
            models.CheckConstraint(name="four_eyes", condition=~Q(authorised_by=F("entered_by"))),
            models.CheckConstraint(
                name="authorised_by_somebody",
                condition=~Q(status__in=["authorised", "settled"]) | Q(authorised_by__isnull=False),
            ),
            models.CheckConstraint(
                name="settled_by_a_third_and_posted",
                condition=~Q(status="settled")
                | Q(
                    ~Q(closed_by=F("entered_by")),
                    ~Q(closed_by=F("authorised_by")),
                    closed_by__isnull=False,
                    entry__isnull=False,
                ),
            ),
        ]
        triggers = [
            *never_deleted(),
            pgtrigger.ReadOnly(
                name="as_entered", fields=["type", "account", "asset", "amount", "entered_by", "entered_at"]
            ),
            pgtrigger.Protect(
                name="closed_is_final",
                operation=pgtrigger.Update,
                condition=pgtrigger.Q(old__status__in=["settled", "rejected", "cancelled"]),
            ),
            pgtrigger.FSM(
                name="steps_in_order",
                field="status",
                transitions=[
                    *(("entered", later) for later in ("authorised", "rejected", "cancelled")),
                    *(("authorised", later) for later in ("settled", "rejected", "cancelled")),
                ],
            ),
        ]

    def __str__(self) -> str:
        return f"Instruction {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("instruction", args=[self.pk])

    @property
    def summary(self) -> str:
        way = "to" if self.type == self.Type.DEPOSIT else "from"
        return f"{self.type} of {money.show(self.amount, self.asset_id)} {way} {self.account}"

    @property
    def signed_amount(self) -> Decimal:
        return self.amount if self.type == self.Type.DEPOSIT else -self.amount

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    @property
    def deadline(self) -> datetime:
        """Authorised after this, it takes a later value date."""
        return calendars.at(self.value_date, self.asset.cut_off)
