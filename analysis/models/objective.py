"""Objective measures of a study, and how well they predict its votes."""

from django.db import models

from sessions.models import Study


class MeasureChoices(models.Model):
    """A study without this row uses the defaults."""

    study = models.OneToOneField(Study, models.CASCADE, related_name="measure_choices")
    settings = models.JSONField(default=dict, blank=True)  # of features.measures.Settings
    predictors = models.JSONField(default=list, blank=True)  # the coordinator's own regression
    question = models.PositiveSmallIntegerField(default=0)  # whose scores the measures are set against

    def __str__(self) -> str:
        return f"Measure choices of {self.study}"


class OutsideMeasure(models.Model):
    """One column of an uploaded table."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="outside_measures")
    name = models.CharField(max_length=200)
    file_name = models.CharField(max_length=255)
    values = models.JSONField()  # [[scene name, HRC name, value], ...]
    warnings = models.JSONField(default=list)  # likewise, from the table's column of that name
    uploaded_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="outside_measure_once")]

    def __str__(self) -> str:
        return self.name


class StoredObjective(models.Model):
    """The analysis as a worker last left it. It can always be computed again."""

    study = models.OneToOneField(Study, models.CASCADE, related_name="stored_objective")
    votes_fingerprint = models.CharField(max_length=64)
    measures_fingerprint = models.CharField(max_length=64)
    format = models.PositiveSmallIntegerField()
    result = models.TextField(blank=True)  # an ObjectiveAnalysis as JSON; PostgreSQL's own type would reorder its keys
    reason = models.TextField(blank=True)  # why there is none

    def __str__(self) -> str:
        return f"Objective analysis of {self.study}"
