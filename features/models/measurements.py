"""What was measured on clips."""

from pathlib import Path

from django.conf import settings as django_settings
from django.db import models


class StoredMeasurement(models.Model):
    """Of a reference alone, or of a pair. It belongs to the clips' content, so every study with them shares it."""

    key = models.CharField(max_length=64, unique=True)  # of the content, the settings and the version
    reference_sha256 = models.CharField(max_length=64)
    processed_sha256 = models.CharField(max_length=64, blank=True)
    summary = models.JSONField()  # `document` without its per-frame series, for tables
    document = models.JSONField()  # as `vqweb measure --json` prints it
    scan = models.JSONField(null=True, blank=True)  # a reference's features, with the rest in `rows_path`
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.key

    @property
    def rows_path(self) -> Path:
        return Path(django_settings.MEDIA_ROOT) / "measures" / f"{self.key}.bin"
