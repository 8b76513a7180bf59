from django.db import models
from django.utils import timezone


class Job(models.Model):
    """Background work. This row is the truth; the broker only carries its id."""

    class Queue(models.TextChoices):
        TABLES = "tables"
        VIDEO = "video"

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    handler = models.CharField(max_length=200)  # the job's name, such as "tape.render"
    arguments = models.JSONField(default=dict)
    key = models.CharField(max_length=255, db_index=True)  # names the work, so that it waits only once
    scope = models.CharField(max_length=60, blank=True, db_index=True)  # whose pages list it
    label = models.TextField(blank=True)
    queue = models.CharField(max_length=10, choices=Queue, default=Queue.TABLES)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    progress = models.FloatField(default=0)
    error = models.TextField(blank=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    created_at = models.DateTimeField(default=timezone.now)
    not_before = models.DateTimeField(default=timezone.now)
    heartbeat_at = models.DateTimeField(null=True, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        indexes = [models.Index(fields=["state", "queue"])]
        constraints = [
            models.UniqueConstraint(fields=["key"], condition=models.Q(state="queued"), name="job_waits_once")
        ]

    def __str__(self) -> str:
        return self.label or self.key

    @property
    def is_active(self) -> bool:
        return self.state in (self.State.QUEUED, self.State.RUNNING)
