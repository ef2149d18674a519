from django.db import models
from django.urls import reverse

from portal.models import Blob, Member
from portal.models.guards import never_deleted
from portal.scopes import Scope


class TaxForm(models.Model):
    """A form that lets a payment go without withholding. The house and a member may each ask the other for one."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    name = models.CharField(max_length=100)
    is_from_house = models.BooleanField(help_text="Whether the house is to provide it.")
    requested_on = models.DateField()
    blob = models.ForeignKey(Blob, models.PROTECT, null=True, related_name="+", db_index=False)
    extension = models.CharField(max_length=4, blank=True)
    provided_on = models.DateField(null=True)
    expires_on = models.DateField(null=True)

    scope = Scope(members=("member",))

    class Meta:
        app_label = "continuity"  # That app made its table, and has its migrations.
        triggers = never_deleted()

    def __str__(self) -> str:
        provider = f"the house to {self.member}" if self.is_from_house else self.member
        return f"{self.name}, from {provider}"

    def get_absolute_url(self) -> str:
        return reverse("tax-form", args=[self.pk])
