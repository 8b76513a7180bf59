from django.db import models

from sessions.models.studies import Study


class Rehearsal(models.Model):
    """Marks a study as a throw-away copy. Only a study that has this row can be thrown away with its votes."""

    study = models.OneToOneField(Study, models.CASCADE, related_name="rehearsal")
    quick = models.BooleanField(default=False)  # one sub-team of each team, in each lab
    outcome = models.JSONField(null=True, blank=True)  # null until every session has been sat

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return str(self.study)
