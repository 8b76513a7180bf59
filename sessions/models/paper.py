"""A sheet is a `Seat` that is on paper. These rows follow it from the first keying to its votes."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from sessions.models.live import Seat


class Keying(models.Model):
    """One operator's reading of a sheet."""

    seat = models.ForeignKey(Seat, models.CASCADE, related_name="keyings")
    turn = models.PositiveSmallIntegerField()  # 1 or 2
    operator = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+")
    marks = models.JSONField()  # by the key of each box; null for one that was left blank
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["seat_id", "turn"]
        constraints = [
            models.UniqueConstraint(fields=["seat", "turn"], name="keyed_once_a_turn"),
            models.UniqueConstraint(fields=["seat", "operator"], name="keyed_once_an_operator"),
            models.CheckConstraint(condition=models.Q(turn__in=[1, 2]), name="keyed_twice_at_most"),
        ]

    def __str__(self) -> str:
        return f"Keying {self.turn}"


class CountedSheet(models.Model):
    """The keyings agreed, or were settled, and the votes are stored. There is one at most, so they are stored once."""

    seat = models.OneToOneField(Seat, models.CASCADE, related_name="counted_sheet")
    marks = models.JSONField()
    differences = models.PositiveIntegerField(default=0)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Sheet of {self.seat.viewer}"
