from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse
from django.utils.text import slugify

from portal import calendars
from portal.models import Blob, Member, User
from portal.models.guards import append_only
from portal.scopes import Scope


class PublishedReport(models.Model):
    key = models.CharField(max_length=120, unique=True, help_text="Names its occasion, so that it is published once.")
    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+", db_index=False)
    slug = models.CharField(max_length=40)
    name = models.CharField(max_length=100)
    title = models.CharField(max_length=100, default="", help_text="What it holds, in a few plain words.")
    business_date = models.DateField()
    as_of = models.DateTimeField(db_index=True)
    format = models.CharField(max_length=4, default="csv")
    rows = models.PositiveIntegerField()
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="+")
    version = models.PositiveSmallIntegerField(default=1)
    corrects = models.OneToOneField("self", models.PROTECT, null=True, related_name="correction")
    reason = models.CharField(max_length=300, blank=True, help_text="Why it corrects the version before.")
    is_end_of_day = models.BooleanField(default=False, help_text="It is one of its day's end-of-day set.")
    # Not a foreign key, since an extract may be removed, and this row never changes.
    extract_number = models.PositiveBigIntegerField(null=True, help_text="The saved extract that it is a run of.")

    scope = Scope(members=("member",))

    class Meta:
        verbose_name = "report"
        indexes = [
            models.Index(name="reports_by_day", fields=["member", "business_date"]),
            models.Index(name="all_reports_by_day", fields=["business_date"]),
            models.Index(
                name="runs_of_an_extract",
                fields=["extract_number", "as_of"],
                condition=models.Q(extract_number__isnull=False),
            ),
        ]
        triggers = append_only()

    def __str__(self) -> str:
        title = self.name if self.extract_number else f"{self.title} ({self.name})"
        return f"{title} of {self.business_date}, {calendars.in_paris(self.as_of):%H:%M %Z}"

    def get_absolute_url(self) -> str:
        return reverse("report", args=[self.pk])

    @property
    def stem(self) -> str:
        return f"{self.member or 'HOUSE'}-{self.slug}-{self.business_date}-{self.pk}"

    @property
    def filename(self) -> str:
        """Return its name over SFTP, which members' programs rely on."""
        return f"{self.stem}.{self.format}"

    @property
    def download_stem(self) -> str:
        """Return its name as a download, without the format, such as `ALP-portfolio-2026-12-21-1945CET-EOD-57`."""
        parts = [
            str(self.member or "HOUSE"),
            slugify(self.name) if self.extract_number else self.slug,
            str(self.business_date),
            f"{calendars.in_paris(self.as_of):%H%M%Z}",
            "EOD" if self.is_end_of_day else "",
            f"v{self.version}" if self.version > 1 else "",
            str(self.pk),
        ]
        return "-".join(part for part in parts if part)

    @property
    def download_name(self) -> str:
        return f"{self.download_stem}.{self.format}"


class Reading(models.Model):
    """A user has previewed or fetched a report, which is then no longer new to that user."""

    report = models.ForeignKey(PublishedReport, models.PROTECT, related_name="+", db_index=False)
    user = models.ForeignKey(User, models.CASCADE, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(name="read_once", fields=["user", "report"])]

    def __str__(self) -> str:
        return f"Reading {self.pk}"


class Extract(models.Model):
    class Schedule(models.TextChoices):
        NEVER = "never"
        DAILY = "daily"
        WEEKLY = "weekly"
        MONTHLY = "monthly"

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    name = models.CharField(max_length=80)
    subject = models.CharField(max_length=10)
    columns = ArrayField(models.CharField(max_length=40))
    account = models.CharField(max_length=32, blank=True)
    service = models.CharField(max_length=8, blank=True)
    currency = models.CharField(max_length=3, blank=True)
    days = models.PositiveSmallIntegerField(default=1, help_text="Of movements, up to the extract's day.")
    schedule = models.CharField(max_length=8, choices=Schedule, default=Schedule.NEVER)

    scope = Scope(members=("member",))

    class Meta:
        constraints = [models.UniqueConstraint(name="extract_named_once", fields=["member", "name"])]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("extract", args=[self.pk])


class SshKey(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="ssh_keys")
    fingerprint = models.CharField(max_length=60)
    comment = models.CharField(max_length=100, blank=True)
    added_at = models.DateTimeField()

    scope = Scope(user="user", staff=())

    class Meta:
        verbose_name = "SSH key"
        constraints = [models.UniqueConstraint(name="key_once", fields=["user", "fingerprint"])]

    def __str__(self) -> str:
        return self.fingerprint

    def get_absolute_url(self) -> str:
        return reverse("ssh-key", args=[self.pk])
