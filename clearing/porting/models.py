import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from clearing.porting import rules
from clearing.porting.rules import Deadlines
from collateral.models import Call
from portal import timetable
from portal.calendars import HouseCalendar
from portal.models import Account, Blob, Member, User
from portal.models.guards import append_only, never_deleted
from portal.scopes import Scope


class Signed(models.Model):
    """A form, which counts once two people have signed it."""

    entered_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    entered_as = models.CharField(max_length=100, help_text="The first signatory's position.")
    entered_at = models.DateTimeField()
    signed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    signed_as = models.CharField(max_length=100, blank=True)
    signed_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(name="%(class)s_has_two_signatories", condition=~Q(signed_by=F("entered_by")))
        ]


class TransferQuerySet(models.QuerySet["Transfer"]):
    def under_way(self) -> "TransferQuerySet":
        return self.filter(ended_at=None)

    def whole(self) -> "TransferQuerySet":
        """Return the transfers with both their accounts, and the member, service and client of each."""
        return self.select_related(
            *(f"{side}__{name}" for side in ("source", "target") for name in ("member", "service", "client"))
        )


class Transfer(Signed):
    """A request to move a client's contracts. Lock it before any cover."""

    class Kind(models.TextChoices):
        PARTIAL = "partial"
        FULL = "full"
        TERMINATION = "termination", "Early termination"

    class Status(models.TextChoices):
        UNSIGNED = "unsigned"
        RECEIVED = "received"
        NOTIFIED = "notified"  # The carrying member knows of it.
        ANNOUNCED = "announced"  # Both members have the contracts.
        OFFERED = "offered"  # The time to refuse is over, and any assets are listed.
        AGREED = "agreed"
        CALLED = "called"
        DONE = "done"
        REFUSED = "refused"
        CANCELLED = "cancelled"
        LAPSED = "lapsed"
        FAILED = "failed"

    kind = models.CharField(max_length=12, choices=Kind)
    status = models.CharField(max_length=10, choices=Status, default=Status.UNSIGNED)
    source = models.ForeignKey(Account, models.PROTECT, related_name="+")
    target = models.ForeignKey(Account, models.PROTECT, related_name="+")
    # The source's member, from when it may know.
    carrier = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    client = models.CharField(max_length=300, help_text="The client or clients that signed.")
    with_assets = models.BooleanField(default=False)
    contract_numbers = ArrayField(models.BigIntegerField(), default=list, help_text="Of a full one, once it is done.")
    day_zero = models.DateField(help_text="Until it is signed, the last day on which it can be.")
    assets = models.JSONField(
        default=dict, help_text="By asset, the amount offered; once it is done, the amount moved."
    )
    declined_assets = ArrayField(models.CharField(max_length=20), default=list)
    estimate = models.JSONField(default=dict, help_text="The target's requirement before and after, and what it lacks.")
    verified_at = models.DateTimeField(null=True, help_text="When operations found its papers in order.")
    consented_at = models.DateTimeField(null=True)
    calls = models.ManyToManyField(Call, related_name="+")
    ended_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)
    details = models.JSONField(default=dict, help_text="By member's key, what only that member may read of the reason.")

    objects = TransferQuerySet.as_manager()
    scope = Scope(members=("target__member", "carrier"))

    class Meta(Signed.Meta):
        triggers = [
            *never_deleted(),
            pgtrigger.Protect(
                name="ended_is_final", operation=pgtrigger.Update, condition=pgtrigger.Q(old__ended_at__isnull=False)
            ),
        ]

    def __str__(self) -> str:
        return f"Transfer {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("transfer", args=[self.pk])

    @property
    def is_termination(self) -> bool:
        return self.kind == self.Kind.TERMINATION

    @property
    def awaits_papers(self) -> bool:
        """Return whether nothing may start until the papers are read, as only they show that an omnibus has asked."""
        return not (self.source.client_id or self.verified_at or self.is_termination)

    @property
    def is_to_verify(self) -> bool:
        """Return whether it is a signed transfer between members whose papers operations has yet to pass."""
        return bool(self.signed_at) and not (self.verified_at or self.ended_at or self.is_termination)

    @property
    def is_from_defaulter(self) -> bool:
        return self.source.member.in_default and not self.is_termination

    @property
    def is_to_carry_out(self) -> bool:
        """Return whether operations can move it by hand, with no timetable.

        That is so for an early termination, and for a defaulter's client whose papers have passed.
        """
        is_ready = self.is_termination or (self.is_from_defaulter and self.verified_at)
        return bool(is_ready and self.signed_at and not self.ended_at)

    def deadlines(self, calendar: HouseCalendar) -> Deadlines:
        times = (timetable.CLOSE, timetable.CALLS["morning"][1], timetable.AFTER_MORNING_CALL)
        return rules.deadlines(self.day_zero, calendar, *times)


class Document(models.Model):
    class Purpose(models.TextChoices):
        CONSENT = "consent", "The client's signed consent"
        TERMINATION = "termination_notice", "The notice of early termination, or evidence of the event"
        INTENTION = "intention_notice", "The notice to the client of this request"

    transfer = models.ForeignKey(Transfer, models.PROTECT, related_name="documents")
    purpose = models.CharField(max_length=20, choices=Purpose)
    extension = models.CharField(max_length=4)
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="+")

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"transfer-{self.transfer_id}-{self.purpose}.{self.extension}"


class Response(Signed):
    """The carrying member's form. The last one that is signed in time counts."""

    transfer = models.ForeignKey(Transfer, models.PROTECT, related_name="responses")
    grounds = ArrayField(models.CharField(max_length=20), default=list)
    assets = models.JSONField(default=dict, help_text="An FCM's schedule of the client's assets.")

    class Meta(Signed.Meta):
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"Response to {str(self.transfer).lower()}"

    @property
    def stated_grounds(self) -> list[str]:
        return [rules.GROUNDS[name] for name in self.grounds]
