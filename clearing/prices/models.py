from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.urls import reverse

from clearing.market.models import READERS
from clearing.prices.rules import fixing as fixing_rules
from clearing.prices.rules.fixing import Quote
from clearing.products.models import Terms
from portal import calendars, money, timetable, words
from portal.models import Member, Upload, User
from portal.models.guards import append_only, figure, never_deleted
from portal.roles import Role
from portal.scopes import Scope

OWN = Scope(members=("member",))


def points(**options: Any) -> Any:
    return models.DecimalField(max_digits=14, decimal_places=6, **options)


class Policy(models.Model):
    """The installation's one row: what the filing leaves to a risk notice."""

    least_dealers = models.PositiveSmallIntegerField(default=3, help_text="Whose quotes make an observed width.")
    least_participants = models.PositiveSmallIntegerField(default=2, help_text="Whose quotes make a price.")
    index_width = figure(0.0001, 20, "In points, where no width has been observed.", default=Decimal("0.2"))
    name_width = figure(0.0001, 20, "The same, for a single name.", default=1)
    warning_move = figure(0, 100, "In points. A quote further from the last price gets a warning.", default=2)
    largest_move = figure(0, 100, "One further than this is refused, unless it is confirmed.", default=10)
    index_cross = figure(1, 10**10, "The notional of a cross trade.", default=10_000_000)
    name_cross = figure(1, 10**10, "The same, for a single name.", default=2_000_000)

    class Meta:
        verbose_name = "price policy"
        verbose_name_plural = "price policy"
        constraints = [models.CheckConstraint(name="one_price_policy", condition=Q(id=1))]

    def __str__(self) -> str:
        return "Price policy"

    def clean(self) -> None:
        faults = {
            name: "Give one or more." for name in ("least_dealers", "least_participants") if getattr(self, name) == 0
        }
        if self.warning_move is not None and self.largest_move is not None and self.warning_move > self.largest_move:
            faults["warning_move"] = "This cannot be more than the largest move, past which a quote is refused."
        if faults:
            raise ValidationError(faults)


class FirmDay(models.Model):
    """One of a year's 30. A quarter's last Clearing Day needs no row."""

    date = models.DateField(unique=True)

    scope = Scope(staff=(Role.RISK,))

    def __str__(self) -> str:
        return words.day(self.date)


class Round(models.Model):
    """One Clearing Day's contributions. Its row is the lock on them."""

    day = models.DateField(primary_key=True)
    is_firm = models.BooleanField(null=True, help_text="Empty until the window has closed.")

    def __str__(self) -> str:
        return words.day(self.day)

    @property
    def opens_at(self) -> datetime:
        return calendars.at(self.day, timetable.PRICES_OPEN, calendars.LONDON)

    @property
    def closes_at(self) -> datetime:
        return calendars.at(self.day, timetable.PRICES_CLOSE, calendars.LONDON)

    def is_open(self, now: datetime) -> bool:
        return self.is_firm is None and self.opens_at <= now <= self.closes_at


class Requirement(models.Model):
    """A product that a member must quote on one day, with the last quote that it gave."""

    day = models.DateField()
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    terms = models.ForeignKey(Terms, models.PROTECT, related_name="+", db_index=False)
    last_price = points(null=True)
    bid = points(null=True)
    ask = points(null=True)
    is_mid = models.BooleanField(default=False)
    quoted_at = models.DateTimeField(null=True)

    scope = OWN

    class Meta:
        constraints = [models.UniqueConstraint(name="required_once", fields=["day", "member", "terms"])]

    def __str__(self) -> str:
        return self.terms.credit.label

    @property
    def quote(self) -> fixing_rules.Quote | None:
        return fixing_rules.Quote(self.member.code, self.bid, self.ask, self.is_mid) if self.quoted_at else None


class LogLine(models.Model):
    """What became of one quote. Every version of a quote is here, as it was given."""

    class Level(models.TextChoices):
        ACCEPTED = "accepted"
        WARNING = "warning"
        ERROR = "error"

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    product = models.CharField(max_length=200)
    level = models.CharField(max_length=8, choices=Level)
    message = models.TextField()

    scope = OWN

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return self.message


class DealerQuote(models.Model):
    """A quote seen in the market for a benchmark instrument."""

    day = models.DateField(db_index=True)
    time = models.TimeField()
    dealer = models.CharField(max_length=100)
    key = models.CharField(max_length=300, help_text="The reference's.")
    bid = points()
    ask = points()
    quality = models.PositiveSmallIntegerField()
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+", db_index=False)

    def __str__(self) -> str:
        return f"{self.dealer} on {self.key}"


class Width(models.Model):
    """The widest bid-ask that counted on one day, for a name or an index family."""

    class Source(models.TextChoices):
        OBSERVED = "observed", "observed in dealers' quotes"
        MEAN = "mean", "the mean of the last ten days"
        FIXED = "fixed", "the fixed width"

    day = models.DateField()
    key = models.CharField(max_length=300)
    name = models.CharField(max_length=100)
    is_index = models.BooleanField()
    points = points()
    source = models.CharField(max_length=8, choices=Source)
    quotes = models.PositiveIntegerField(help_text="The unique ones that passed the filters.")
    dealers = models.PositiveSmallIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(name="width_once", fields=["day", "key"])]

    def __str__(self) -> str:
        return f"{money.plain(self.points)}, {self.get_source_display()}"


class Fixing(models.Model):
    """A product's end-of-day price."""

    class Source(models.TextChoices):
        CONTRIBUTED = "contributed"
        COMPOSITE = "composite"

    day = models.DateField()
    terms = models.ForeignKey(Terms, models.PROTECT, related_name="+")
    source = models.CharField(max_length=12, choices=Source)
    price = models.DecimalField(max_digits=12, decimal_places=4, null=True, help_text="Empty until a composite comes.")
    composite = models.DecimalField(max_digits=12, decimal_places=4, null=True)
    width = models.ForeignKey(Width, models.PROTECT, null=True, related_name="+", db_index=False)

    scope = Scope(staff=READERS)

    class Meta:
        constraints = [models.UniqueConstraint(name="fixed_once", fields=["day", "terms"])]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"{self.product}, {self.day}"

    def get_absolute_url(self) -> str:
        return reverse("fixing", args=[self.pk])

    @property
    def product(self) -> str:
        return self.terms.credit.label

    @property
    def quotes(self) -> list[Quote]:
        required = Requirement.objects.filter(day=self.day, terms=self.terms_id).select_related("member")
        return [each.quote for each in required.order_by("member__code") if each.quote]


class Cross(models.Model):
    """A trade that two participants must make with each other. The bidder buys at a price, and so sells protection."""

    class Status(models.TextChoices):
        DUE = "due"
        CONFIRMED = "confirmed"
        MISSED = "missed"

    fixing = models.ForeignKey(Fixing, models.PROTECT, related_name="crosses")
    seller = models.ForeignKey(Member, models.PROTECT, related_name="+")
    buyer = models.ForeignKey(Member, models.PROTECT, related_name="+")
    price = models.DecimalField(max_digits=12, decimal_places=4)
    notional = models.DecimalField(max_digits=22, decimal_places=2)
    initial_payment = models.DecimalField(max_digits=22, decimal_places=2, help_text="Positive when the buyer pays.")
    status = models.CharField(max_length=10, choices=Status, default="due")
    due_at = models.DateTimeField()
    sellers_reference = models.CharField(max_length=100, blank=True)
    buyers_reference = models.CharField(max_length=100, blank=True)

    scope = Scope(members=("seller", "buyer"))

    class Meta:
        verbose_name = "cross trade"
        verbose_name_plural = "cross trades"

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("cross", args=[self.pk])

    @property
    def reference(self) -> str:
        return f"X{self.pk:07d}"

    @property
    def product(self) -> str:
        return self.fixing.product

    @property
    def trade_date(self) -> date:
        return self.fixing.day

    @property
    def currency(self) -> str:
        return self.fixing.terms.currency

    def payment_to(self, member_id: int) -> Decimal:
        """Return the initial payment as one of its two members sees it, which is positive if that member receives."""
        return self.initial_payment if member_id == self.seller_id else -self.initial_payment

    @property
    def unconfirmed(self) -> list[int]:
        """Return the ids of the members that have yet to confirm the trade."""
        sides = ((self.seller_id, self.sellers_reference), (self.buyer_id, self.buyers_reference))
        return [member_id for member_id, reference in sides if not reference]


class Miss(models.Model):
    """For compliance. It is never a ground for default."""

    class Kind(models.TextChoices):
        PRICES = "prices"
        CROSS = "cross", "Cross trade"

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    day = models.DateField()
    kind = models.CharField(max_length=8, choices=Kind)
    count = models.PositiveIntegerField()
    detail = models.TextField()

    scope = OWN

    def __str__(self) -> str:
        return self.detail
