"""What passes between the house and its members beside the clearing itself."""

from django.db import models
from django.urls import reverse

from portal.models import Blob, Member, Upload, User
from portal.models.guards import never_deleted
from portal.roles import EVERYONE
from portal.scopes import Scope

OWN = Scope(members=("member",))


class Circular(models.Model):
    """A clearing notice."""

    title = models.CharField(max_length=150)
    text = models.TextField()
    at = models.DateTimeField()
    is_banner = models.BooleanField(default=False, db_index=True, help_text="Whether it stands above every page.")

    scope = Scope(staff=EVERYONE)

    class Meta:
        verbose_name = "clearing notice"
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"Clearing Notice {self.pk}: {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("circular", args=[self.pk])

    @property
    def status(self) -> str:
        return "banner" if self.is_banner else "published"


class Incident(models.Model):
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    site = models.CharField(max_length=12, choices=[("hq", "Head office"), ("data_centre", "Data centre")])
    country = models.CharField(max_length=60)
    caller = models.CharField(max_length=100)
    caller_email = models.EmailField()
    nature = models.TextField()
    expected_at = models.DateTimeField()
    assistance = models.CharField(max_length=300, blank=True)
    reported_at = models.DateTimeField()
    answered_at = models.DateTimeField(null=True)
    resolved_at = models.DateTimeField(null=True)

    scope = OWN

    def __str__(self) -> str:
        return f"Incident {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("incident", args=[self.pk])

    @property
    def status(self) -> str:
        if self.resolved_at:
            return "resolved"
        return "answered" if self.answered_at else "open"


class MailedOrder(models.Model):
    """A compression order that came by e-mail, while the member could not reach the portal."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    filename = models.CharField(max_length=200)
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="+", db_index=False)
    received_at = models.DateTimeField()
    day = models.DateField(help_text="The Clearing Day on which it is processed.")
    entered_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    upload = models.OneToOneField(Upload, models.PROTECT, null=True, related_name="mailed_order")

    scope = OWN

    def __str__(self) -> str:
        return f"E-mailed order {self.pk}"

    @property
    def status(self) -> str:
        return "processed" if self.upload_id else "waiting"
