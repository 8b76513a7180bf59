"""Expert ranging. A run is a row of sweeps; steps say what was showing when, and presses what the observers said."""

import uuid
from datetime import datetime

from django.conf import settings
from django.db import models
from django.utils import timezone

from features.models import Clip
from sessions.models.devices import Device
from sessions.models.people import Room
from sessions.models.studies import Lab, Study
from sessions.ranging.levels import decibels
from sessions.ranging.procedures import PROCEDURES, Procedure, RunSettings
from sessions.steady_clock import SteadyClock


class Ladder(models.Model):
    """One picture at many levels of one impairment."""

    lab = models.ForeignKey(Lab, models.PROTECT, related_name="ladders")
    name = models.CharField(max_length=200)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["lab", "name"], name="ladder_name_once")]

    def __str__(self) -> str:
        return self.name


class Rung(models.Model):
    uid = models.UUIDField(default=uuid.uuid4, unique=True)  # all that the display knows of it
    ladder = models.ForeignKey(Ladder, models.CASCADE, related_name="rungs")
    clip = models.ForeignKey(Clip, models.PROTECT, related_name="rungs")
    level = models.FloatField(null=True, blank=True)  # null until someone types it, if the file's name does not say

    class Meta:
        ordering = [models.F("level").asc(nulls_first=True), "pk"]
        constraints = [models.UniqueConstraint(fields=["ladder", "level"], name="rung_level_once")]

    def __str__(self) -> str:
        return self.clip.name


class RangingSeries(models.Model):
    """The runs on one impairment, at various values of the variables that are held."""

    lab = models.ForeignKey(Lab, models.PROTECT, related_name="ranging_series")
    name = models.CharField(max_length=200)
    held_names = models.JSONField(default=list, blank=True)

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "ranging series"
        constraints = [models.UniqueConstraint(fields=["lab", "name"], name="series_name_once")]

    def __str__(self) -> str:
        return self.name


class RangingRun(models.Model):
    class State(models.TextChoices):
        READY = "ready", "Ready to start"
        RUNNING = "running"
        PAUSED = "paused"
        DONE = "done"
        STOPPED = "stopped"

    LIVE = (State.READY, State.RUNNING, State.PAUSED)

    series = models.ForeignKey(RangingSeries, models.PROTECT, related_name="runs")
    number = models.PositiveIntegerField()  # within the series
    procedure_key = models.CharField(max_length=20)
    held_values = models.JSONField(default=list, blank=True)  # in the order of the series' names
    picture = models.CharField(max_length=200, blank=True)
    note = models.TextField(blank=True)
    setting_values = models.JSONField(default=dict)
    room = models.ForeignKey(Room, models.PROTECT, related_name="ranging_runs")
    ladder = models.ForeignKey(Ladder, models.PROTECT, null=True, blank=True, related_name="runs")  # null: equipment
    by_hand = models.BooleanField(default=False)  # the operator confirms each level on the equipment
    caller = models.UUIDField(null=True, blank=True)  # the one console whose clock may move the equipment's level on
    operator = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+")

    state = models.CharField(max_length=10, choices=State, default=State.READY)
    fault = models.TextField(blank=True)  # why it paused by itself
    created_at = models.DateTimeField(default=timezone.now)
    # The times below, and those of the run's sweeps, steps and presses, are on the run's own clock: see `now`.
    clock_reading = models.JSONField(default=dict, blank=True)
    resumed_at = models.DateTimeField(default=timezone.now)
    ended_at = models.DateTimeField(null=True, blank=True)

    accepted = models.BooleanField(default=False)  # the operator took a TOV that had not converged
    offered_levels = models.JSONField(default=list, blank=True)  # autoranging's steps, as the observers left them
    ticked_levels = models.JSONField(default=list, blank=True)
    rating_study = models.ForeignKey(Study, models.SET_NULL, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["series", "number"], name="run_number_once"),
            models.UniqueConstraint(
                fields=["room"],
                condition=models.Q(state__in=["ready", "running", "paused"]),
                name="one_live_run_a_room",
            ),
        ]

    def __str__(self) -> str:
        return f"Run {self.number}"

    @property
    def procedure(self) -> Procedure:
        return PROCEDURES[self.procedure_key]

    @property
    def settings(self) -> RunSettings:
        return RunSettings.model_validate(self.setting_values)

    @property
    def held(self) -> dict[str, str]:
        return dict(zip(self.series.held_names, self.held_values, strict=True))

    @property
    def chosen_levels(self) -> list[float]:
        return self.ticked_levels if self.state == self.State.DONE else []

    @property
    def is_live(self) -> bool:
        return self.state in self.LIVE

    @property
    def clock(self) -> SteadyClock:
        return SteadyClock.from_json(self.clock_reading)

    def now(self) -> datetime:
        """The calendar's time, unless the server's clock has been set since the run opened."""
        return self.clock.now()

    def opened_after(self, moment: datetime) -> bool:
        """`moment` is by the calendar, which may have been set back since the run opened."""
        return moment + self.clock.calendar_set_back_by() < self.created_at


class RangingSweep(models.Model):
    uid = models.UUIDField(default=uuid.uuid4, unique=True)
    run = models.ForeignKey(RangingRun, models.CASCADE, related_name="sweeps")
    question = models.CharField(max_length=20)
    number = models.PositiveSmallIntegerField()  # the cycle, ascent or round
    levels = models.JSONField()  # to be shown in this order, for as long as the sweep lasts
    opened_at = models.DateTimeField(default=timezone.now)
    ended_at = models.DateTimeField(null=True, blank=True)
    turn = models.FloatField(null=True, blank=True)  # the level at which enough observers had pressed
    set_aside = models.BooleanField(default=False)  # the operator had it repeated

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["run"], condition=models.Q(ended_at=None), name="one_open_sweep_a_run")
        ]

    def __str__(self) -> str:
        return f"{self.question} {self.number}"


class RangingStep(models.Model):
    """A level, from the moment at which the display or the operator said that it was showing."""

    uid = models.UUIDField(default=uuid.uuid4, unique=True)
    sweep = models.ForeignKey(RangingSweep, models.CASCADE, related_name="steps")
    index = models.PositiveIntegerField()
    level = models.FloatField()
    shown_at = models.DateTimeField()

    class Meta:
        ordering = ["shown_at", "pk"]
        constraints = [models.UniqueConstraint(fields=["sweep", "index"], name="step_once")]

    def __str__(self) -> str:
        return decibels(self.level)


class RangingPress(models.Model):
    """Rows are only added, and every link is PROTECT, as with votes."""

    class SetAside(models.TextChoices):
        LATE = "late", "made after its question had closed"
        UNTIMED = "untimed", "made at an unknown level, as the tablet had lost the time"

    uid = models.UUIDField(default=uuid.uuid4, unique=True)  # made by the tablet, so that a resend is harmless
    sweep = models.ForeignKey(RangingSweep, models.PROTECT, related_name="presses")  # whose question it answers
    step = models.ForeignKey(RangingStep, models.PROTECT, related_name="presses")  # what was showing
    seat = models.PositiveSmallIntegerField(null=True, blank=True)  # null: the group's comment, typed at the console
    device = models.ForeignKey(Device, models.PROTECT, null=True, blank=True, related_name="+")
    answer = models.JSONField(default=dict, blank=True)  # empty for a plain button
    sequence = models.BigIntegerField(default=0)  # the tablet's own order, whatever order presses arrive in
    cast_at = models.DateTimeField()
    cast_by = models.DateTimeField(null=True, blank=True)  # the latest that it can have been, if the tablet is unsure
    set_aside = models.CharField(max_length=10, choices=SetAside, blank=True)  # why it has no level and does not count
    received_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["cast_at", "sequence", "pk"]
        verbose_name_plural = "ranging presses"

    def __str__(self) -> str:
        return f"Press {self.uid}"

    @property
    def level(self) -> float | None:
        return None if self.set_aside else self.step.level
