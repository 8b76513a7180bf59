import uuid

from django.conf import settings
from django.db import models

from sessions.models.people import Room, SubTeam, Viewer
from sessions.models.studies import Lab
from sessions.models.tapes import Tape, Trial


class Session(models.Model):
    """Some viewers watching one tape. `sessions.services.live.control` holds its state machine."""

    class State(models.TextChoices):
        SCHEDULED = "scheduled"
        OPEN = "open", "Ready to start"
        RUNNING = "running"
        PAUSED = "paused"
        DONE = "done"
        ABORTED = "aborted"
        CANCELLED = "cancelled"

    class Player(models.TextChoices):
        BROWSER = "browser", "A browser plays the clips"
        TIMETABLE = "timetable", "Own player, on the timetable"
        MANUAL = "manual", "Own player, stepped by hand"

    LIVE = (State.OPEN, State.RUNNING, State.PAUSED)

    uid = models.UUIDField(default=uuid.uuid4, unique=True)
    lab = models.ForeignKey(Lab, models.CASCADE, related_name="sessions")
    room = models.ForeignKey(Room, models.RESTRICT, related_name="sessions")
    tape = models.ForeignKey(Tape, models.RESTRICT, related_name="sessions")
    subteam = models.ForeignKey(SubTeam, models.RESTRICT, null=True, blank=True, related_name="sessions")
    operator = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+")
    player = models.CharField(max_length=10, choices=Player, default=Player.BROWSER)
    state = models.CharField(max_length=10, choices=State, default=State.SCHEDULED)
    note = models.TextField(blank=True)

    scheduled_start = models.DateTimeField(null=True, blank=True)
    scheduled_end = models.DateTimeField(null=True, blank=True)
    opened_at = models.DateTimeField(null=True, blank=True)
    started_at = models.DateTimeField(null=True, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)

    # Phases and clips of every trial, fixed when the session opens.
    programme = models.JSONField(default=dict, blank=True)
    trial_count = models.PositiveIntegerField(default=0)  # so that a poll need not load the programme
    # Rises with each command, so that a second click, or a second console, changes nothing.
    epoch = models.PositiveIntegerField(default=0)
    # The timetable follows from these: the trial to show next, when it begins, and the first trial not yet shown.
    index = models.PositiveIntegerField(default=0)
    starts_at = models.DateTimeField(null=True, blank=True)
    reached = models.PositiveIntegerField(default=0)
    last_showing = models.ForeignKey("Showing", models.SET_NULL, null=True, blank=True, related_name="+")
    fault = models.TextField(blank=True)  # why it stopped by itself

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["room"],
                condition=models.Q(state__in=["open", "running", "paused"]),
                name="one_live_session_a_room",
            )
        ]

    def __str__(self) -> str:
        return f"Tape {self.tape}"

    @property
    def is_live(self) -> bool:
        return self.state in self.LIVE

    @property
    def progress(self) -> str:
        """How many have been shown, such as "9 of 14 trials". As in their numbers, warm-ups do not count."""
        counts = [entry["kind"] not in Trial.WARM_UPS for entry in self.programme.get("trials", [])]
        return f"{sum(counts[: self.reached])} of {sum(counts)} trials"


class Seat(models.Model):
    """A viewer's place in one session."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="seats")
    viewer = models.ForeignKey(Viewer, models.CASCADE, related_name="seats")
    number = models.PositiveSmallIntegerField()
    absent = models.BooleanField(default=False)  # booked, but did not come
    on_paper = models.BooleanField(default=False)  # nothing is missing until the sheet has been keyed
    votes_on_practice = models.BooleanField(default=True)

    class Meta:
        ordering = ["session_id", "number"]
        constraints = [
            models.UniqueConstraint(fields=["session", "number"], condition=models.Q(absent=False), name="seat_once"),
            models.UniqueConstraint(fields=["session", "viewer"], name="viewer_seated_once"),
        ]

    def __str__(self) -> str:
        return f"Seat {self.number}"


class Showing(models.Model):
    """One playing of a trial, as it really went."""

    class Outcome(models.TextChoices):
        PLAYED = "played"
        INTERRUPTED = "interrupted"
        FAILED = "failed"

    uid = models.UUIDField(default=uuid.uuid4, unique=True)  # made by the display, so that a resend is harmless
    session = models.ForeignKey(Session, models.CASCADE, related_name="showings")
    trial = models.ForeignKey(Trial, models.RESTRICT, related_name="showings")
    outcome = models.CharField(max_length=12, choices=Outcome, default=Outcome.PLAYED)
    started_at = models.DateTimeField(null=True, blank=True)  # first picture
    ended_at = models.DateTimeField()  # last picture; voting opens here
    closes_at = models.DateTimeField(null=True, blank=True)  # null while the room waits for every seat
    frames = models.PositiveIntegerField(default=0)
    dropped_frames = models.PositiveIntegerField(default=0)
    stalls = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["session", "trial"])]

    def __str__(self) -> str:
        return f"{self.trial}, {self.outcome}"
