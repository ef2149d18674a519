from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from clearing.defaults.models.distribution import Period
from clearing.defaults.models.fund import OfService
from clearing.defaults.rules.waterfall import LAYERS
from portal.models import Account, Member, User
from portal.models.guards import amount, append_only, never_deleted
from portal.roles import BOOKS
from portal.scopes import Scope


class Default(models.Model):
    class Status(models.TextChoices):
        PROPOSED = "proposed"
        WITHDRAWN = "withdrawn"
        DECLARED = "declared"
        CLOSED = "closed"

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    status = models.CharField(max_length=10, choices=Status, default=Status.PROPOSED)
    reason = models.CharField(max_length=300)
    proposed_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    proposed_at = models.DateTimeField()
    declared_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    declared_at = models.DateTimeField(null=True)
    # Of a sandbox's rehearsal alone: the moves of its market, and the first close that has them.
    stress = models.JSONField(null=True)
    stressed_from = models.DateField(null=True)

    scope = Scope()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="one_default_at_a_time", fields=["member"], condition=Q(status__in=["proposed", "declared"])
            ),
            models.CheckConstraint(
                name="declared_by_two",
                condition=Q(declared_at=None)
                | Q(stressed_from__isnull=False)
                | Q(declared_by__isnull=False) & ~Q(declared_by=F("proposed_by")),
            ),
        ]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"Default of {self.member}"

    def get_absolute_url(self) -> str:
        return reverse("default", args=[self.pk])


class CloseOutQuerySet(models.QuerySet["CloseOut"]):
    def whole(self) -> "CloseOutQuerySet":
        """Fetch each close-out with its member, service and period."""
        return self.select_related("default__member", "service", "period")

    def open(self) -> "CloseOutQuerySet":
        """Return those that have not closed, in the order of their declaration."""
        return self.whole().filter(closed_at=None).order_by("pk")


class CloseOut(OfService):
    """A default in one service. Every member may know of it, and only staff of its figures."""

    default = models.ForeignKey(Default, models.PROTECT, related_name="close_outs")
    period = models.ForeignKey(Period, models.PROTECT, null=True, related_name="close_outs")
    closed_at = models.DateTimeField(null=True)
    inputs = models.JSONField(null=True, encoder=DjangoJSONEncoder, help_text="Of the waterfall, as it was booked.")

    objects = CloseOutQuerySet.as_manager()
    scope = Scope(staff=BOOKS)

    class Meta:
        verbose_name = "close-out"
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"{self.default}, {self.service_id}"

    def get_absolute_url(self) -> str:
        return reverse("close-out", args=[self.pk])

    @property
    def subject(self) -> str:
        """Return the close-out as it is named within a sentence, such as `the default of ALP in RATES`."""
        return f"the default of {self.member} in {self.service_id}"

    @property
    def member(self) -> Member:
        return self.default.member

    @property
    def status(self) -> str:
        return "closed" if self.closed_at else "open"


class Charge(models.Model):
    """What a survivor bore of a default that has closed."""

    close_out = models.ForeignKey(CloseOut, models.PROTECT, related_name="charges")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    layer = models.CharField(max_length=16, choices=LAYERS)
    amount = amount()

    scope = Scope(members=("account__member",))

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.get_layer_display()}, {self.account}"
