from django.core.exceptions import ValidationError
from django.db import models

from collateral.models import Call, Entry
from portal.models import Account, Client, Member
from portal.models.guards import append_only, figure
from portal.models.members import refuse_the_house
from portal.scopes import Scope


class Plan(models.Model):
    name = models.CharField(max_length=60, unique=True)
    registration_fee = figure(0, 10**7, "In dollars, for each contract.")

    class Meta:
        ordering = ["id"]
        verbose_name = "fee plan"

    def __str__(self) -> str:
        return self.name


class Subscription(models.Model):
    """A client with none is on its member's plan, and a member with none on the first."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    client = models.ForeignKey(
        Client, models.PROTECT, null=True, blank=True, related_name="+", help_text="Empty for the member."
    )
    plan = models.ForeignKey(Plan, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_plan", fields=["member", "client"], nulls_distinct=False)]

    def __str__(self) -> str:
        return f"{self.client or self.member} on {self.plan}"

    def clean(self) -> None:
        refuse_the_house(self)
        if self.client and self.client.member_id != self.member_id:
            raise ValidationError({"client": f"{self.client} is another member's client."})


class Charge(models.Model):
    """A fee, with its working. It is in the ledger, to be invoiced."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    cause = models.CharField(max_length=100)
    link = models.CharField(max_length=100, db_index=True)
    plan = models.CharField(max_length=60)
    terminated = models.PositiveIntegerField()
    mean_activity = models.DecimalField(max_digits=14, decimal_places=2)
    registration_fee = models.DecimalField(max_digits=12, decimal_places=2)
    processing_fee = models.DecimalField(max_digits=12, decimal_places=2)
    total = models.DecimalField(max_digits=22, decimal_places=2)
    entry = models.OneToOneField(Entry, models.PROTECT, related_name="+")

    scope = Scope(members=("account__member",))
    currency = "USD"

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Charge {self.pk}"


class Invoice(models.Model):
    """An account's charges of one month."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    month = models.DateField()
    total = models.DecimalField(max_digits=22, decimal_places=2)
    issued_on = models.DateField()
    due_on = models.DateField()
    call = models.OneToOneField(Call, models.PROTECT, null=True, related_name="+")

    currency = Charge.currency

    class Meta:
        constraints = [models.UniqueConstraint(name="invoiced_once", fields=["account", "month"])]

    def __str__(self) -> str:
        return f"Invoice {self.reference}"

    @property
    def reference(self) -> str:
        return f"INV{self.pk:07d}"
