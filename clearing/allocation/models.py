from django.db import models
from django.urls import reverse

from clearing.trades.models import Contract, Event
from portal.models import Upload, User
from portal.models.guards import append_only
from portal.scopes import Scope


class Allocation(models.Model):
    """An allocation notice that was carried out. A refused one stays with its upload."""

    contract = models.OneToOneField(Contract, models.PROTECT, related_name="+")
    allocated = models.DecimalField(max_digits=22, decimal_places=2)
    transfer = models.OneToOneField(Event, models.PROTECT, related_name="+")
    remainder = models.OneToOneField(Contract, models.PROTECT, null=True, related_name="+")
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")
    sent_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField()

    scope = Scope(members=("contract__account__member",))

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Allocation {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("allocation-notice", args=[self.pk])
