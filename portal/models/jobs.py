from datetime import timedelta

from django.db import models
from django.utils import timezone

from portal.scopes import Scope


class Job(models.Model):
    """A piece of background work that takes effect once, however often the queue delivers it."""

    class Status(models.TextChoices):
        PENDING = "pending"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    key = models.CharField(max_length=200, unique=True)
    title = models.CharField(max_length=200)
    task = models.CharField(max_length=200)
    arguments = models.JSONField(default=dict)
    as_of = models.DateTimeField(help_text="The house's time that the work is done for.")
    status = models.CharField(max_length=8, choices=Status, default=Status.PENDING)
    attempts = models.PositiveSmallIntegerField(default=0)
    progress_pct = models.PositiveSmallIntegerField(default=0)
    progress_note = models.CharField(max_length=100, blank=True)
    error = models.TextField(blank=True)
    touched_at = models.DateTimeField(default=timezone.now, help_text="By the wall clock.")

    scope = Scope()

    class Meta:
        indexes = [models.Index(name="unfinished_jobs", fields=["status", "as_of"], condition=~models.Q(status="done"))]

    def __str__(self) -> str:
        return self.title


class Heartbeat(models.Model):
    """When a host's workers were last known to be running."""

    SILENT_AFTER = timedelta(seconds=30)

    name = models.CharField(primary_key=True, max_length=300)
    workers = models.PositiveSmallIntegerField()
    at = models.DateTimeField(help_text="By the wall clock.")

    def __str__(self) -> str:
        return self.name
