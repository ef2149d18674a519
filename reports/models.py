from django.db import models

from portal.models import Blob, Member
from portal.models.guards import append_only
from portal.scopes import Scope


class PublishedReport(models.Model):
    key = models.CharField(max_length=120, unique=True, help_text="Names its occasion, so that it is published once.")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    slug = models.CharField(max_length=40)
    name = models.CharField(max_length=100)
    business_date = models.DateField()
    as_of = models.DateTimeField()
    format = models.CharField(max_length=4, default="csv")
    rows = models.PositiveIntegerField()
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="+")

    scope = Scope(members=("member",))

    class Meta:
        indexes = [models.Index(name="reports_by_day", fields=["member", "business_date"])]
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.name}, {self.business_date}"

    @property
    def filename(self) -> str:
        return f"{self.member.code}-{self.slug}-{self.business_date}-{self.pk}.{self.format}"
