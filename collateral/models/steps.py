"""What one user enters, another authorises and treasury approves."""

from typing import Any

import pgtrigger
from django.db import models
from django.db.models import F, Q

from portal.models import User
from portal.models.guards import never_deleted


class Stepped(models.Model):
    class Status(models.TextChoices):
        ENTERED = "entered"
        AUTHORISED = "authorised"
        SETTLED = "settled"
        REJECTED = "rejected"
        CANCELLED = "cancelled"

    OPEN = (Status.ENTERED, Status.AUTHORISED)

    status = models.CharField(max_length=12, choices=Status, default=Status.ENTERED, db_index=True)
    entered_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    entered_at = models.DateTimeField()
    authorised_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    authorised_at = models.DateTimeField(null=True)
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    closed_at = models.DateTimeField(null=True)
    reason = models.CharField(max_length=300, blank=True)

    class Meta:
        abstract = True

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN


def constraints(prefix: str, **once_settled: Any) -> list[models.BaseConstraint]:
    """Return the constraints that have three different users enter, authorise and approve."""
    by_a_third = (~Q(closed_by=F("entered_by")), ~Q(closed_by=F("authorised_by")))
    return [
        models.CheckConstraint(name=f"{prefix}four_eyes", condition=~Q(authorised_by=F("entered_by"))),
        models.CheckConstraint(
            name=f"{prefix}authorised_by_somebody",
            condition=~Q(status__in=["authorised", "settled"]) | Q(authorised_by__isnull=False),
        ),
        models.CheckConstraint(
            name=f"{prefix}settled_by_a_third_and_posted",
            condition=~Q(status="settled") | Q(*by_a_third, closed_by__isnull=False, **once_settled),
        ),
    ]


def triggers(*as_entered: str) -> list[pgtrigger.Trigger]:
    """Return the triggers that keep these fields as they were entered, and the steps in their order."""
    return [
        *never_deleted(),
        pgtrigger.ReadOnly(name="as_entered", fields=[*as_entered, "entered_by", "entered_at"]),
        pgtrigger.Protect(
            name="closed_is_final",
            operation=pgtrigger.Update,
            condition=pgtrigger.Q(old__status__in=["settled", "rejected", "cancelled"]),
        ),
        pgtrigger.FSM(
            name="steps_in_order",
            field="status",
            transitions=[
                *(("entered", later) for later in ("authorised", "rejected", "cancelled")),
                *(("authorised", later) for later in ("settled", "rejected", "cancelled")),
            ],
        ),
    ]
