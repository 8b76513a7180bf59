from pathlib import Path

from django.conf import settings
from django.db import models

from features.video.info import RawFormat, VideoInfo


class Clip(models.Model):
    """A video or still file. Paths are relative to MEDIA_ROOT, so that a data folder can move."""

    class State(models.TextChoices):
        CHECKING = "checking"
        READY = "ready"
        UNPLAYABLE = "unplayable"

    name = models.CharField(max_length=255)  # as uploaded; never sent to a tablet or display
    sha256 = models.CharField(max_length=64, db_index=True)
    file = models.CharField(max_length=255)
    size = models.BigIntegerField(default=0)
    raw = models.JSONField(null=True, blank=True)  # the RawFormat of a file without a header
    probed = models.JSONField(null=True, blank=True)  # its VideoInfo; null until a raw file has its format
    made = models.JSONField(null=True, blank=True)  # if a recipe made it: from what, and the rates reached
    state = models.CharField(max_length=12, choices=State, default=State.CHECKING)
    error = models.TextField(blank=True)
    damage = models.TextField(blank=True)  # a sentence, if it decodes but the decoder saw errors
    seconds = models.FloatField(null=True, blank=True)  # null for a still
    playable_file = models.CharField(max_length=255, blank=True)  # the file itself, or a lossless copy
    playable_type = models.CharField(max_length=40, blank=True)
    playable_how = models.CharField(max_length=12, blank=True)  # original, rewrapped or lossless
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        return Path(settings.MEDIA_ROOT) / self.file

    @property
    def playable_path(self) -> Path:
        return Path(settings.MEDIA_ROOT) / self.playable_file

    @property
    def raw_format(self) -> RawFormat | None:
        return RawFormat.from_json(self.raw) if self.raw else None

    @property
    def info(self) -> VideoInfo | None:
        return VideoInfo.from_json(self.probed) if self.probed else None

    @property
    def is_ready(self) -> bool:
        return self.state == self.State.READY

    @property
    def plays_in_browsers(self) -> bool:
        """A ready clip that does not, such as 12-bit video, can still be shown by mpv or in a rendered tape."""
        return bool(self.playable_file)

    @property
    def is_lost(self) -> bool:
        """Its file, or the copy that browsers play, is gone from the disk."""
        return not self.path.is_file() or (self.plays_in_browsers and not self.playable_path.is_file())

    @property
    def needs_recheck(self) -> bool:
        """An earlier release checked it, so its copy may lack sound or start late, and damage may be unrecorded."""
        return self.state != self.State.CHECKING and bool(self.probed) and self.probed.get("has_sound") is None
