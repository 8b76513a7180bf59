from pathlib import Path

from django.conf import settings
from django.db import models


class Clip(models.Model):
    """A video or still file. Paths are relative to MEDIA_ROOT, so that a data folder can move."""

    class State(models.TextChoices):
        CHECKING = "checking"
        READY = "ready"
        UNPLAYABLE = "unplayable"

    name = models.CharField(max_length=255)  # as uploaded; never sent to a tablet or display
    sha256 = models.CharField(max_length=64, db_index=True)
    file = models.CharField(max_length=255)
    state = models.CharField(max_length=12, choices=State, default=State.CHECKING)
    error = models.TextField(blank=True)
    seconds = models.FloatField(null=True, blank=True)  # null for a still
    playable_file = models.CharField(max_length=255, blank=True)  # the file itself, or a lossless copy
    playable_type = models.CharField(max_length=40, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        return Path(settings.MEDIA_ROOT) / self.file

    @property
    def playable_path(self) -> Path:
        return Path(settings.MEDIA_ROOT) / self.playable_file
