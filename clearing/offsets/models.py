"""Trades that are made to offset others: a member's reversal, and the house's hedge."""

from django.db import models
from django.urls import reverse

from clearing.compression.models import Run
from clearing.trades.models import Economics, Trade
from portal import money
from portal.models import Account, User
from portal.scopes import Scope


class Reversal(models.Model):
    """One account's side of the undoing of a trade."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        ORDERED = "ordered", "Compression ordered"
        LEFT = "left", "Left to the member"
        REJECTED = "rejected"

    trade = models.ForeignKey(Trade, models.PROTECT, related_name="reversals")
    opposite = models.ForeignKey(Trade, models.PROTECT, related_name="+")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    status = models.CharField(max_length=8, choices=Status, default=Status.WAITING, db_index=True)
    note = models.TextField(blank=True, help_text="What it waits for, or why it stopped.")
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+", db_index=False)

    scope = Scope(members=("account__member",))

    def __str__(self) -> str:
        return f"Reversal of {self.trade} in {self.account}"


class Hedge(Economics):
    """A CDS that the house has dealt with a member. Its position is the member's."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        CONFIRMED = "confirmed"
        REJECTED = "rejected"
        LAPSED = "lapsed"

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    reason = models.CharField(max_length=300, blank=True)
    booked_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    due_at = models.DateTimeField()
    trade = models.ForeignKey(Trade, models.PROTECT, null=True, related_name="+", db_index=False)

    scope = Scope(members=("account__member",))

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("hedge", args=[self.pk])

    @property
    def product(self) -> str:
        return self.terms.credit.label

    @property
    def deal(self) -> str:
        """Return the hedge in words, from the member's side."""
        return f"{self.account} {self.direction}s {money.show(self.notional, self.currency)} of {self.product}"
