from datetime import datetime
from decimal import Decimal

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from clearing.market.models import READERS
from clearing.products.models import Reference, Terms
from clearing.trades.models import Contract
from collateral.models import Entry
from portal import calendars, timetable
from portal.models import Member, User
from portal.models.guards import append_only, never_deleted
from portal.roles import INSTRUCTORS, Role
from portal.scopes import Scope


class Announcement(models.Model):
    """Something that has happened to a name: a credit event, a succession or a rename."""

    LOCK = "credit events"  # The name of the lock that services/locking.py takes.

    class Kind(models.TextChoices):
        BANKRUPTCY = "bankruptcy"
        FAILURE_TO_PAY = "failure_to_pay", "Failure to pay"
        INTERVENTION = "governmental_intervention", "Governmental intervention"
        RESTRUCTURING = "restructuring"
        SUCCESSION = "succession"
        RENAME = "rename"

    class Status(models.TextChoices):
        ANNOUNCED = "announced"
        PAIRED = "paired"
        SETTLED = "settled"
        LAPSED = "lapsed"  # Nobody triggered it.
        REVERSED = "reversed"

    CHANGES_OF_NAME = (Kind.SUCCESSION, Kind.RENAME)
    UNDER_WAY = (Status.ANNOUNCED, Status.PAIRED)

    kind = models.CharField(max_length=32, choices=Kind)
    reference = models.ForeignKey(Reference, models.PROTECT, related_name="+")
    status = models.CharField(max_length=10, choices=Status, default=Status.ANNOUNCED)
    announced_at = models.DateTimeField()
    event_date = models.DateField(help_text="The last day that coupons accrue for.")
    estimated_recovery_pct = models.DecimalField(max_digits=7, decimal_places=4, null=True)
    successors = ArrayField(models.CharField(max_length=100), default=list)
    pairs_on = models.DateField(null=True)
    notices_until = models.DateField(null=True)
    final_price_pct = models.DecimalField(max_digits=7, decimal_places=4, null=True)
    subordinated_price_pct = models.DecimalField(max_digits=7, decimal_places=4, null=True)
    settles_on = models.DateField(null=True)
    reason = models.CharField(max_length=300, blank=True, help_text="Why it was reversed.")
    failure = models.TextField(blank=True, help_text="Why the last morning's step could not be taken.")
    closed_at = models.DateTimeField(null=True)

    scope = Scope(staff=READERS)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_open_event", fields=["reference"], condition=Q(closed_at=None))
        ]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.reference}"

    def get_absolute_url(self) -> str:
        return reverse("event", args=[self.pk])

    @property
    def subject(self) -> str:
        """Return the event as it is named within a sentence, such as `the bankruptcy of Acme SA`."""
        preposition = {self.Kind.FAILURE_TO_PAY: "by", self.Kind.INTERVENTION: "in"}.get(self.Kind(self.kind), "of")
        return f"the {self.get_kind_display().lower()} {preposition} {self.reference}"

    @property
    def is_credit_event(self) -> bool:
        return self.kind not in self.CHANGES_OF_NAME

    @property
    def is_restructuring(self) -> bool:
        return self.kind == self.Kind.RESTRUCTURING

    @property
    def is_under_way(self) -> bool:
        return self.status in self.UNDER_WAY

    @property
    def notices_end(self) -> datetime | None:
        return calendars.at(self.notices_until, timetable.CLOSE) if self.notices_until else None

    def takes_notices(self, now: datetime) -> bool:
        """Return whether the pairs are made, and the time for credit event notices has not ended."""
        return self.status == self.Status.PAIRED and self.notices_end is not None and now <= self.notices_end

    def final_price(self, seniority: str) -> Decimal | None:
        """Return the auction's price for debt of this seniority, or None if there is none."""
        return self.final_price_pct if seniority == "senior" else self.subordinated_price_pct


class PairQuerySet(models.QuerySet["Pair"]):
    def open(self) -> "PairQuerySet":
        """Return the pairs that have neither settled nor lapsed."""
        return self.filter(status__in=[Pair.Status.OPEN, Pair.Status.DELIVERED])

    def whole(self) -> "PairQuerySet":
        """Return the pairs with their events, contracts and members loaded."""
        return self.select_related(
            "announcement__reference", "bought__terms", "bought__account__member", "sold__account__member"
        )


class Pair(models.Model):
    """A buyer and a seller who give each other notices, and deliver to each other. Both still face the house."""

    class Status(models.TextChoices):
        OPEN = "open"
        DELIVERED = "delivered"
        SETTLED = "settled"
        LAPSED = "lapsed"

    announcement = models.ForeignKey(Announcement, models.PROTECT, related_name="pairs")
    bought = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    sold = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    amount = models.DecimalField(max_digits=22, decimal_places=2)
    triggered = models.DecimalField(max_digits=22, decimal_places=2, default=0)
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN, db_index=True)

    objects = PairQuerySet.as_manager()
    scope = Scope(members=("bought__account__member", "sold__account__member"))

    class Meta:
        constraints = [
            models.CheckConstraint(name="triggered_within_the_pair", condition=Q(triggered__range=(0, F("amount"))))
        ]

    def __str__(self) -> str:
        return f"Pair {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("pair", args=[self.pk])

    @property
    def buyer(self) -> Member:
        return self.bought.account.member

    @property
    def seller(self) -> Member:
        return self.sold.account.member

    @property
    def currency(self) -> str:
        return self.bought.currency

    @property
    def product(self) -> str:
        return self.bought.terms.credit.label

    @property
    def notifiers(self) -> tuple[Role, ...]:
        """Return the roles that speak for its two sides.

        Operations speaks for the house, where one side is its hedge or a defaulter's contract.
        """
        if self.buyer.is_house or self.seller.is_house:
            return (*INSTRUCTORS, Role.OPERATIONS)
        return INSTRUCTORS

    def contracts_for(self, reader: User) -> list[Contract]:
        """Return the contracts that the reader may see. Each side knows the other's member, and not its account."""
        return [
            each
            for each in (self.bought, self.sold)
            if reader.is_house_staff or each.account.member_id == reader.member_id
        ]

    @property
    def untriggered(self) -> Decimal:
        return self.amount - self.triggered


class Payment(models.Model):
    """What an event paid on one contract. Each amount is positive when the member receives it."""

    announcement = models.ForeignKey(Announcement, models.PROTECT, related_name="payments")
    contract = models.OneToOneField(Contract, models.PROTECT, related_name="+")
    day = models.DateField()
    position = models.DecimalField(max_digits=22, decimal_places=2, help_text="What was settled; positive if bought.")
    final_price_pct = models.DecimalField(max_digits=7, decimal_places=4, null=True)
    cash_amount = models.DecimalField(max_digits=22, decimal_places=2)
    rebate_days = models.IntegerField(help_text="Days of coupon paid beyond those owed.")
    rebate = models.DecimalField(max_digits=22, decimal_places=2)
    upfront = models.DecimalField(max_digits=22, decimal_places=2, help_text="One that was not yet due.")

    # The ledger's entries for these payments have keys that start with this, and a colon.
    ENTRY_KIND = Entry.Kind.CREDIT_EVENT

    scope = Scope(members=("contract__account__member",))

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Payment on {self.contract}"

    @property
    def currency(self) -> str:
        return self.contract.currency

    @property
    def account(self) -> str:
        return self.contract.account.code

    @property
    def total(self) -> Decimal:
        return self.cash_amount + self.rebate + self.upfront


class Consent(models.Model):
    """The request to one member to re-coupon its contracts in one product."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        ACCEPTED = "accepted"
        REJECTED = "rejected"
        LAPSED = "lapsed"  # Another member said no.
        DONE = "done"

    announcement = models.ForeignKey(Announcement, models.PROTECT, related_name="consents")
    terms = models.ForeignKey(Terms, models.PROTECT, related_name="+", db_index=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    low_bp = models.PositiveSmallIntegerField()
    high_bp = models.PositiveSmallIntegerField()
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)

    scope = Scope(members=("member",))

    class Meta:
        constraints = [
            models.UniqueConstraint(name="asked_to_recoupon_once", fields=["announcement", "terms", "member"])
        ]

    def __str__(self) -> str:
        return f"Re-couponing of {self.terms.credit.label} into {self.low_bp} and {self.high_bp} bp"

    def get_absolute_url(self) -> str:
        return f"{reverse('event', args=[self.announcement_id])}#recouponing"
