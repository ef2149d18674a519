from django.db import models
from django.db.models import Exists, Q
from django.urls import reverse

from clearing.trades.models import Contract
from portal.models import Account, House, User
from portal.models.guards import never_deleted
from portal.scopes import Scope


class MessageQuerySet(models.QuerySet["Message"]):
    def unregistered(self) -> "MessageQuerySet":
        """Return the creations that the warehouse has yet to acknowledge, if the house has a warehouse."""
        is_linked = Exists(House.objects.filter(has_warehouse=True))
        return self.filter(is_linked, action=Message.Action.CREATE, status__in=Message.OUTSTANDING)

    def whole(self) -> "MessageQuerySet":
        """Return the messages with all that their rows in a file need."""
        return self.select_related("account__member", "contract__terms", "contract__created_by", "contract__ended_by")


class Message(models.Model):
    """One thing that the trade warehouse must do, and its answer."""

    class Action(models.TextChoices):
        CREATE = "create"
        TERMINATE = "terminate"
        # These end the bilateral trade behind a backloaded contract: its upfront has been paid, or it has not.
        TERMINATE_BILATERAL = "terminate_bilateral", "Terminate the bilateral trade"
        EXIT_BILATERAL = "exit_bilateral", "Exit the bilateral trade"

    class Status(models.TextChoices):
        QUEUED = "queued"
        SENT = "sent"
        ACKNOWLEDGED = "acknowledged"
        REFUSED = "refused"
        WITHDRAWN = "withdrawn"  # Its contract ended before the warehouse had it.

    OUTSTANDING = (Status.QUEUED, Status.SENT, Status.REFUSED)

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+", db_index=False)
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    action = models.CharField(max_length=20, choices=Action)
    status = models.CharField(max_length=12, choices=Status)
    is_automatic = models.BooleanField(help_text="The house had no warehouse, and acknowledged it by itself.")
    trade_reference = models.CharField(max_length=100, help_text="The member can change it in the warehouse.")
    batch = models.PositiveIntegerField(null=True)
    reason = models.CharField(max_length=200, blank=True)
    queued_at = models.DateTimeField()
    answered_at = models.DateTimeField(null=True)

    objects = MessageQuerySet.as_manager()
    scope = Scope(members=("account__member",))

    class Meta:
        constraints = [models.UniqueConstraint(name="message_once", fields=["contract", "action"])]
        indexes = [models.Index(name="outstanding_messages", fields=["status"], condition=~Q(status="acknowledged"))]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"Message {self.pk}"

    @property
    def cause(self) -> str:
        """Return the kind of the event that the message tells of."""
        ended = self.contract.ended_by if self.action == self.Action.TERMINATE else None
        return (ended or self.contract.created_by).kind


class Difference(models.Model):
    """Where the warehouse's record and the house's disagree."""

    class Status(models.TextChoices):
        OPEN = "open"
        RESOLVED = "resolved"

    contract_name = models.CharField("contract", max_length=100)
    account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    detail = models.TextField()
    status = models.CharField(max_length=8, choices=Status, default=Status.OPEN)
    reported_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    found_at = models.DateTimeField()
    resolution = models.CharField(max_length=300, blank=True)

    scope = Scope(members=("account__member",))

    def __str__(self) -> str:
        return f"{self.contract_name}: {self.in_words}"

    def get_absolute_url(self) -> str:
        return reverse("difference", args=[self.pk])

    @property
    def in_words(self) -> str:
        """Return the detail as a page shows it. The stored text names a file's column, and later files match it."""
        if self.reported_by_id:
            return self.detail
        return self.detail.replace("Its maturity_date ", "Its maturity date ").replace(
            "Its rate_pct ", "Its coupon in % "
        )
