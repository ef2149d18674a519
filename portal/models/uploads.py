from django.db import models
from django.urls import reverse

from portal.models.blobs import Blob
from portal.models.jobs import Job
from portal.models.members import Member
from portal.models.users import User
from portal.scopes import Scope


class Upload(models.Model):
    class Status(models.TextChoices):
        PENDING = "pending"
        RUNNING = "running"
        DONE = "done"
        REJECTED = "rejected"

    kind = models.CharField(max_length=30)
    filename = models.CharField(max_length=255)
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="+")
    options = models.JSONField(default=dict)
    dry_run = models.BooleanField()
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    received_at = models.DateTimeField(help_text="The time that cut-offs are judged by.")
    job = models.OneToOneField(Job, models.PROTECT, null=True, related_name="+")

    verdict = models.CharField(max_length=8, blank=True, help_text="done or rejected, once the job has finished.")
    summary = models.TextField(blank=True)
    accepted = models.PositiveIntegerField(default=0)
    errors = models.JSONField(default=list)
    warnings = models.JSONField(default=list)
    questions = models.JSONField(default=list)
    effect = models.JSONField(default=dict)

    scope = Scope(members=("member",), user="user")

    def __str__(self) -> str:
        return f"Upload {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])

    @property
    def status(self) -> str:
        if self.verdict:
            return self.verdict
        if self.job and self.job.status == Job.Status.FAILED:
            return self.Status.REJECTED
        return self.Status.RUNNING if self.job and self.job.status == Job.Status.RUNNING else self.Status.PENDING

    @property
    def is_finished(self) -> bool:
        return self.status in (self.Status.DONE, self.Status.REJECTED)

    @property
    def problems(self) -> list[dict[str, object]]:
        """The file's errors, or word of our own failure."""
        if self.is_finished and not self.verdict:
            message = "A fault of ours stopped this file, and nothing was booked. Operations has been told."
            return [{"row": None, "column": None, "message": message}]
        return list(self.errors)
