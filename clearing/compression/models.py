from datetime import date

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse

from clearing.fees.models import Charge
from clearing.trades.models import Event
from portal import calendars
from portal.models import Account, Member, Service, Upload, User
from portal.models.guards import append_only
from portal.scopes import Scope


class ElectionQuerySet(models.QuerySet["Election"]):
    def latest_of_each(self) -> "ElectionQuerySet":
        """Return the last of these elections to be made for each account."""
        return self.order_by("account_id", "-id").distinct("account_id")

    def in_force(self, day: date) -> "ElectionQuerySet":
        """Return the election of each account that applies on the day."""
        return self.filter(effective_from__lte=day).latest_of_each()


class Election(models.Model):
    """A member's choice of automatic compression for an account. It stands until a later one takes effect."""

    class Frequency(models.TextChoices):
        OFF = "off"
        DAILY = "daily"
        WEEKLY = "weekly", "Weekly, on Wednesdays"

    class Level(models.TextChoices):
        ACCOUNT = "account", "Across the account"
        DESK = "desk", "Within each desk"

    class Backloading(models.TextChoices):
        OFF = "off", "Leave them"
        CYCLE = "cycle", "Net them with each other"
        ALL = "all", "Net them with each other, and with the account's earlier contracts"

    account = models.ForeignKey(Account, models.PROTECT, related_name="elections")
    frequency = models.CharField(max_length=8, choices=Frequency, default=Frequency.OFF)
    level = models.CharField(max_length=8, choices=Level, default=Level.ACCOUNT)
    excluded_desks = ArrayField(models.CharField(max_length=40), default=list)
    blend = models.BooleanField(default=False, help_text="Whether Wednesday's run blends different rates too.")
    backloading = models.CharField(max_length=5, choices=Backloading, default=Backloading.OFF)
    effective_from = models.DateField()
    made_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    made_at = models.DateTimeField()

    objects = ElectionQuerySet.as_manager()
    scope = Scope(members=("account__member",))

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        if self.frequency == self.Frequency.OFF:
            text = "Off"
        else:
            text = f"{self.get_frequency_display()}, {self.get_level_display().lower()}"
            if self.excluded_desks:
                text += f", but for {', '.join(self.excluded_desks)}"
            if self.blend:
                text += "; blending weekly"
        if self.backloading != self.Backloading.OFF:
            text += "; backloaded contracts net at novation"
        return text


class Run(models.Model):
    """One member's compression in one service: an ad hoc order, or a morning's automatic run."""

    class Kind(models.TextChoices):
        AD_HOC = "ad_hoc", "Ad hoc"
        AUTOMATIC = "automatic"
        BACKLOAD = "backload", "Backloading"

    class Status(models.TextChoices):
        SCHEDULED = "scheduled"
        DONE = "done"
        CANCELLED = "cancelled"

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    service = models.ForeignKey(Service, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=10, choices=Kind)
    status = models.CharField(max_length=10, choices=Status, default=Status.SCHEDULED)
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    runs_at = models.DateTimeField()
    terminated = models.PositiveIntegerField(default=0)
    created = models.PositiveIntegerField(default=0)
    blends = models.BooleanField(default=False)
    paid_to = models.DateField(null=True, help_text="Its proof is of the flows after this day.")
    margins = models.JSONField(default=dict, help_text="By account code, the requirement before and after.")
    charges = models.ManyToManyField(Charge, related_name="+", help_text="Its fees for blending, one an account.")

    scope = Scope(members=("member",))

    def __str__(self) -> str:
        return f"Compression run {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("compression-run", args=[self.pk])

    @property
    def method(self) -> str:
        return "blending" if self.blends else "netting"

    @property
    def day(self) -> date:
        """Return the day of the run in its service's zone, which may be behind Paris."""
        return calendars.local_date(self.runs_at, self.service.compression_zone)


class Group(models.Model):
    """Contracts that net together. A group stands or falls whole."""

    class Status(models.TextChoices):
        SCHEDULED = "scheduled"
        COMPRESSED = "compressed"
        REFUSED = "refused"
        SKIPPED = "skipped"  # Those that an automatic run left alone for one reason.

    run = models.ForeignKey(Run, models.PROTECT, related_name="groups")
    name = models.CharField(max_length=100)
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    contract_numbers = ArrayField(models.BigIntegerField())
    status = models.CharField(max_length=10, choices=Status, default=Status.SCHEDULED)
    reason = models.TextField(blank=True)
    event = models.OneToOneField(Event, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return self.name

    def refuse(self, reason: str) -> None:
        """Mark the group as refused for this reason, without saving it."""
        self.status = self.Status.REFUSED
        self.reason = reason
        self.event = None


class Query(models.Model):
    run = models.ForeignKey(Run, models.PROTECT, related_name="queries")
    text = models.TextField()
    raised_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    raised_at = models.DateTimeField()
    answer = models.TextField(blank=True)
    answered_at = models.DateTimeField(null=True)

    scope = Scope(members=("run__member",))

    class Meta:
        verbose_name_plural = "queries"

    def __str__(self) -> str:
        return f"Query {self.pk}"
