import pgtrigger
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse

from clearing.allocation.rules import PERCENT_PLACES
from clearing.trades.models import Contract, Event
from portal.models import Account, Member, Service, Upload, User
from portal.models.guards import append_only, never_deleted
from portal.scopes import Scope


def _final_once_decided() -> list[pgtrigger.Trigger]:
    decided = ~pgtrigger.Q(old__status="waiting")
    return [*never_deleted(), pgtrigger.Protect(name="decided_is_final", operation=pgtrigger.Update, condition=decided)]


class Allocation(models.Model):
    """An eligible notice, or a request to return what one allocated. It changes under its contract's cover lock."""

    class Kind(models.TextChoices):
        ALLOCATION = "allocation"
        RETURN = "return"

    class Status(models.TextChoices):
        WAITING = "waiting"
        DONE = "done"
        REJECTED = "rejected"

    kind = models.CharField(max_length=10, choices=Kind, default=Kind.ALLOCATION)
    status = models.CharField(max_length=8, choices=Status, default=Status.DONE)
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    # What is left of that contract, if other notices were carried out while this one waited.
    successor = models.ForeignKey(Contract, models.PROTECT, null=True, related_name="+")
    allocated = models.DecimalField(max_digits=22, decimal_places=2)
    transfer = models.OneToOneField(Event, models.PROTECT, null=True, related_name="+")
    remainder = models.OneToOneField(Contract, models.PROTECT, null=True, related_name="+")
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")
    sent_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    note = models.TextField(blank=True, default="", help_text="Why a return is asked for.")
    at = models.DateTimeField()
    due_at = models.DateTimeField(null=True)
    decided_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True, default="", help_text="Why it was rejected, as every party may know it.")

    scope = Scope(members=("ends__member",), client="contract__account__client")

    class Meta:
        triggers = _final_once_decided()

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("allocation-notice", args=[self.pk])

    @property
    def is_return(self) -> bool:
        return self.kind == self.Kind.RETURN


class Part(models.Model):
    allocation = models.ForeignKey(Allocation, models.PROTECT, related_name="parts")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    notional = models.DecimalField(max_digits=22, decimal_places=2)

    class Meta:
        ordering = ["pk"]
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.account}'s part of {self.allocation}"


class End(models.Model):
    """A member that gives or receives, and so must accept."""

    allocation = models.ForeignKey(Allocation, models.PROTECT, related_name="ends", db_index=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    accepted_at = models.DateTimeField(null=True)
    detail = models.TextField(blank=True, help_text="Its own part in a rejection, which the others may not read.")

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(name="one_end_a_member", fields=["allocation", "member"])]

    def __str__(self) -> str:
        return f"{self.member} in {self.allocation}"


class Opening(models.Model):
    """An FCM's request for a suspension account for an executing party."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        OPENED = "opened"
        REFUSED = "refused"

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    service = models.ForeignKey(Service, models.PROTECT, related_name="+")
    party = models.CharField("executing party", max_length=100)
    lei = models.CharField("LEI", max_length=20)
    status = models.CharField(max_length=8, choices=Status, default=Status.WAITING)
    account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    reason = models.TextField(blank=True)
    at = models.DateTimeField()
    due_at = models.DateTimeField()

    scope = Scope(members=("member",))

    class Meta:
        triggers = _final_once_decided()

    def __str__(self) -> str:
        return f"{self.member}'s {self.service_id} suspension account for {self.party}"

    def get_absolute_url(self) -> str:
        return reverse("suspension-request", args=[self.pk])


class SavedSplit(models.Model):
    """A member's named way of sharing an order among accounts, in percentages that sum to 100."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    service = models.ForeignKey(Service, models.PROTECT, related_name="+")
    name = models.CharField(max_length=60)
    saved_at = models.DateTimeField()

    scope = Scope(members=("member",))

    class Meta:
        constraints = [models.UniqueConstraint("member", Lower("name"), name="split_named_once_a_member")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("allocation-split", args=[self.pk])


class SplitPart(models.Model):
    split = models.ForeignKey(SavedSplit, models.CASCADE, related_name="parts", db_index=False)
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    percent = models.DecimalField(max_digits=3 + PERCENT_PLACES, decimal_places=PERCENT_PLACES)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(name="account_once_a_split", fields=["split", "account"]),
            models.CheckConstraint(name="split_part_above_zero", condition=models.Q(percent__gt=0)),
        ]

    def __str__(self) -> str:
        return f"{self.account}'s part of {self.split}"
