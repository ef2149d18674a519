"""The accounts in which the house holds a defaulter's contracts, and what comes of them."""

from datetime import datetime
from decimal import Decimal

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.urls import reverse

from clearing.defaults.models.declarations import CloseOut
from clearing.trades.models import Contract, ContractQuerySet
from portal.models import Account, User
from portal.models.guards import amount, append_only, never_deleted
from portal.roles import BOOKS
from portal.scopes import Scope

OWN = Scope(members=("account__member",))


class Book(models.Model):
    """One of the house's own accounts, in which it holds a defaulter's contracts until they are sold."""

    class Kind(models.TextChoices):
        OWN = "own", "The defaulter's own contracts"
        CLIENT = "client", "One client account's contracts"
        INITIAL = "initial", "Initial DMA"
        MERGED = "merged", "Merged DMA"

    close_out = models.ForeignKey(CloseOut, models.PROTECT, related_name="books")
    account = models.OneToOneField(Account, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=8, choices=Kind)
    opened_on = models.DateField()
    merged_into = models.ForeignKey("self", models.PROTECT, null=True, related_name="parts")
    tmr = amount(null=True, help_text="Its margin at the last morning's run. It stays as it was at a merger.")
    tmr_day = models.DateField(null=True)
    settlement_mark = models.BigIntegerField(default=0, help_text="Its last day's cash that has been attributed.")

    scope = Scope()

    def __str__(self) -> str:
        return self.account.code

    def get_absolute_url(self) -> str:
        return self.close_out.get_absolute_url()

    @property
    def contracts(self) -> ContractQuerySet:
        return Contract.objects.live().filter(account=self.account_id)


class Stake(models.Model):
    """One of the defaulter's accounts."""

    close_out = models.ForeignKey(CloseOut, models.PROTECT, related_name="stakes")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    pre_default_tmr = amount()
    book = models.ForeignKey(Book, models.PROTECT, null=True, related_name="stakes")

    scope = OWN

    def __str__(self) -> str:
        return self.account.code

    @property
    def is_client(self) -> bool:
        """Return whether it is a client's. An order that was never allocated is the FCM's to answer for."""
        return not self.account.is_members_own and self.account.kind != Account.Kind.SUSPENSION


class Result(models.Model):
    """A daily amount, or an auction result. It is in the service's currency, and positive for a gain."""

    class Kind(models.TextChoices):
        DAILY = "daily"
        AUCTION = "auction"

    book = models.ForeignKey(Book, models.PROTECT, related_name="results")
    kind = models.CharField(max_length=8, choices=Kind)
    day = models.DateField()
    npv_change = amount()
    hedge_costs = amount(default=0)
    sale_result = amount(default=0)

    scope = Scope()

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"{'Daily amount' if self.kind == self.Kind.DAILY else 'Auction result'} of {self.book}"

    @property
    def total(self) -> Decimal:
        return Decimal(self.npv_change - self.hedge_costs + self.sale_result)


class Attribution(models.Model):
    """The part of a result that falls to one of the defaulter's accounts."""

    result = models.ForeignKey(Result, models.PROTECT, related_name="attributions")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    amount = amount()

    scope = OWN

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.result}, to {self.account}"


class Cost(models.Model):
    """What the house pays a member for a hedge, beyond the hedge's own rate."""

    book = models.ForeignKey(Book, models.PROTECT, related_name="costs")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    amount = amount()
    reference = models.CharField(max_length=100)
    result = models.ForeignKey(Result, models.PROTECT, null=True, related_name="+", db_index=False)

    scope = OWN

    def __str__(self) -> str:
        return f"Cost of hedge {self.reference}"

    def get_absolute_url(self) -> str:
        return self.book.get_absolute_url()


class Portfolio(models.Model):
    """Some of a book's contracts, put up for auction."""

    class Status(models.TextChoices):
        OPEN = "open"
        SOLD = "sold"
        CANCELLED = "cancelled"

    book = models.ForeignKey(Book, models.PROTECT, related_name="portfolios")
    contract_numbers = ArrayField(models.BigIntegerField())
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    closes_at = models.DateTimeField()
    winner = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+", db_index=False)
    price = amount(null=True)
    npv_change = amount(null=True, help_text="From the morning's variation margin to the sale.")
    result = models.OneToOneField(Result, models.PROTECT, null=True, related_name="+")

    scope = Scope(staff=BOOKS)

    class Meta:
        verbose_name = "auction"
        constraints = [
            models.CheckConstraint(
                name="sold_to_a_winner",
                condition=Q(status="sold", winner__isnull=False) | ~Q(status="sold") & Q(winner=None),
            )
        ]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"Auction {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("auction", args=[self.pk])

    @property
    def service(self) -> str:
        return self.book.close_out.service_id

    @property
    def currency(self) -> str:
        return self.book.close_out.currency

    @property
    def size(self) -> int:
        return len(self.contract_numbers)

    def takes_bids(self, now: datetime) -> bool:
        return self.status == self.Status.OPEN and now < self.closes_at


class Bid(models.Model):
    """A member's last bid counts. Staff read them only through `auctions.bids_for`, once bidding has closed."""

    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="bids")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    price = amount(help_text="What the bidder pays. Negative if it asks to be paid.")
    by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    at = models.DateTimeField()

    scope = Scope(members=("account__member",), staff=())

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Bid {self.pk}"

    @property
    def cash(self) -> Decimal:
        """Return the price as the bidder sees it, which is positive if the bidder would receive it."""
        return Decimal(-self.price)
