from django.conf import settings
from django.db import models

from sessions.models.studies import Lab, Study


class Invitation(models.Model):
    """A link, good once, to operate a lab, to coordinate a study, or (with neither) to create studies."""

    token_hash = models.CharField(max_length=64, unique=True)
    study = models.ForeignKey(Study, models.CASCADE, null=True, blank=True, related_name="invitations")
    lab = models.ForeignKey(Lab, models.CASCADE, null=True, blank=True, related_name="invitations")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    expires_at = models.DateTimeField()
    used_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        if self.lab:
            return f"operate lab {self.lab} in “{self.study}”"
        return f"coordinate “{self.study}”" if self.study else "create and coordinate studies"
