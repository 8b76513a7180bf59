import uuid
from copy import copy
from datetime import datetime
from typing import NotRequired, TypedDict

from django.conf import settings
from django.db import models

from features.errors import InputError
from sessions.methods import Presentation
from sessions.models.devices import Device
from sessions.models.people import Room, SubTeam, Viewer
from sessions.models.studies import Lab
from sessions.models.tapes import Tape, Trial
from sessions.steady_clock import SteadyClock


class Session(models.Model):
    """Some viewers watching one tape. `sessions.engine` says how it moves, and what the fields below mean."""

    class State(models.TextChoices):
        SCHEDULED = "scheduled"
        OPEN = "open", "Ready to start"
        RUNNING = "running"
        PAUSED = "paused"
        DONE = "done"
        ABORTED = "aborted"
        CANCELLED = "cancelled"

    class Player(models.TextChoices):
        BROWSER = "browser", "The display plays the clips"
        TIMETABLE = "timetable", "Own player, on the timetable"
        MANUAL = "manual", "Own player, stepped by hand"
        SELF = "self", "The viewer's own screen"

    LIVE = (State.OPEN, State.RUNNING, State.PAUSED)
    ROOM_PLAYERS = tuple((each.value, each.label) for each in (Player.BROWSER, Player.TIMETABLE, Player.MANUAL))

    uid = models.UUIDField(default=uuid.uuid4, unique=True)
    lab = models.ForeignKey(Lab, models.CASCADE, related_name="sessions")
    room = models.ForeignKey(Room, models.RESTRICT, related_name="sessions")
    tape = models.ForeignKey(Tape, models.RESTRICT, related_name="sessions")
    subteam = models.ForeignKey(SubTeam, models.RESTRICT, null=True, blank=True, related_name="sessions")
    operator = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+")
    player = models.CharField(max_length=10, choices=Player, default=Player.BROWSER)
    state = models.CharField(max_length=10, choices=State, default=State.SCHEDULED)
    note = models.TextField(blank=True)
    # The timing and the lab's words as it opened, and which phrases were machine-translated or untranslated then.
    presentation_settings = models.JSONField(default=dict, blank=True)
    word_origins = models.JSONField(default=dict, blank=True)

    scheduled_start = models.DateTimeField(null=True, blank=True)
    scheduled_end = models.DateTimeField(null=True, blank=True)
    opened_at = models.DateTimeField(null=True, blank=True)
    started_at = models.DateTimeField(null=True, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)

    # The engine's state. These times, and those from `opened_at` on, are on the session's own clock: see `now`.
    epoch = models.PositiveIntegerField(default=0)
    index = models.PositiveIntegerField(default=0)
    starts_at = models.DateTimeField(null=True, blank=True)
    reached = models.PositiveIntegerField(default=0)
    to_come = models.PositiveIntegerField(default=0)
    replays = models.JSONField(default=list, blank=True)
    rested = models.PositiveIntegerField(default=0)
    last_showing = models.ForeignKey("Showing", models.SET_NULL, null=True, blank=True, related_name="+")
    break_until = models.DateTimeField(null=True, blank=True)
    paused_at = models.DateTimeField(null=True, blank=True)
    replay_epoch = models.PositiveIntegerField(default=0)
    fault = models.TextField(blank=True)
    due_at = models.DateTimeField(null=True, blank=True)  # its next deadline
    clock_reading = models.JSONField(default=dict, blank=True)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["player", "state"], name="session_by_player")]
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
    def presentation(self) -> Presentation:
        """The timing and words with which it opened. Until then, those that its lab has now."""
        if self.presentation_settings and self.state != self.State.SCHEDULED:
            return Presentation.model_validate(self.presentation_settings)
        return self.lab.presentation

    @property
    def clock(self) -> SteadyClock:
        return SteadyClock.from_json(self.clock_reading)

    def now(self) -> datetime:
        """The calendar's time, unless the server's clock has been set since the session opened."""
        return self.clock.now()

    @property
    def vote_is_open(self) -> bool:
        """A lab's own player stops at a pause, so the vote that was open then has the rest of its time to come."""
        if not (self.is_live and self.last_showing):
            return False
        held_at = self.paused_at if self.player == self.Player.TIMETABLE else None
        return self.last_showing.closes_at is None or (held_at or self.now()) < self.last_showing.closes_at

    @property
    def awaited_showing(self) -> "Showing | None":
        """The showing whose vote is open with no end in sight."""
        return self.last_showing if self.last_showing and self.last_showing.closes_at is None else None

    def had_device(self, device: Device) -> bool:
        """False if another device had taken its station before this session opened."""
        set_back_by = self.clock.calendar_set_back_by()
        return not (device.replaced_at and self.opened_at and device.replaced_at + set_back_by < self.opened_at)


class PlacePicture(TypedDict):
    picture: str | None  # "reference" or "test"
    clip: int | None  # its id on this installation
    sha256: str  # the clip's, which also holds in a bundle; empty if not known


class PlacePhase(PlacePicture):
    kind: str
    ms: int
    caption: str
    beside: NotRequired[PlacePicture]  # on the right of the phase's own picture
    labels: NotRequired[list[str]]  # of the two sides


def pictures_in(phase: PlacePhase) -> list[PlacePicture]:
    """From left to right."""
    return [each for each in (phase, phase.get("beside")) if each and each["picture"]]


class Place(models.Model):
    """One position in a session's programme: the trial, order and clips shown there. Places are only added."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="places", db_index=False)
    index = models.PositiveIntegerField()  # playing order, from 0: all that devices know of a trial
    trial = models.ForeignKey(Trial, models.RESTRICT, related_name="+")
    phases: "models.JSONField[list[PlacePhase]]" = models.JSONField()
    pictures_ms = models.PositiveIntegerField()  # all the phases together
    vote_ms = models.PositiveIntegerField()
    break_ms = models.PositiveIntegerField()
    # Null where they are the trial's own, as they are unless the tape is only a pool.
    number = models.PositiveIntegerField(null=True, blank=True)
    reference_first = models.BooleanField(null=True, blank=True)

    class Meta:
        ordering = ["session_id", "index"]
        constraints = [
            models.UniqueConstraint(fields=["session", "index"], name="place_index_once"),
            models.UniqueConstraint(fields=["session", "trial"], name="trial_placed_once"),
        ]

    def __str__(self) -> str:
        trial = self.trial_as_shown
        return f"Example {trial.position}" if trial.kind == Trial.Kind.DEMO else str(trial)

    @property
    def trial_as_shown(self) -> Trial:
        """With the number and the order of pictures that it had here. Not to be saved."""
        if self.number is None or self.reference_first is None:
            return self.trial
        trial = copy(self.trial)
        trial.position, trial.reference_first = self.number, self.reference_first
        return trial

    @property
    def pictures(self) -> list[PlacePicture]:
        """Each picture once, in order of first appearance. A device knows one only by its slot in this list."""
        return list({each["picture"]: each for phase in self.phases for each in pictures_in(phase)}.values())


class Seat(models.Model):
    """A viewer's place in one session."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="seats")
    viewer = models.ForeignKey(Viewer, models.CASCADE, related_name="seats")
    number = models.PositiveSmallIntegerField()
    absent = models.BooleanField(default=False)  # booked, but did not come
    on_paper = models.BooleanField(default=False)  # nothing is missing until the sheet has been keyed
    votes_on_practice = models.BooleanField(default=True)
    voided = models.BooleanField(default=False)  # by an amendment: its votes are set aside, and the tape is due again

    class Meta:
        ordering = ["session_id", "number"]
        constraints = [
            models.UniqueConstraint(fields=["session", "number"], condition=models.Q(absent=False), name="seat_once"),
            models.UniqueConstraint(fields=["session", "viewer"], name="viewer_seated_once"),
        ]

    def __str__(self) -> str:
        return f"Seat {self.number}"

    def refuse_if_voided(self) -> None:
        """For what would look as if it changed the results, and would not."""
        if self.voided:
            raise InputError(f"This sitting of {self.viewer.code} has been voided, so none of its votes can count.")

    def taps_on(self, trial: Trial) -> bool:
        """Whether a vote is expected of this seat's tablet."""
        watches = trial.kind == Trial.Kind.DEMO or (trial.kind == Trial.Kind.PRACTICE and not self.votes_on_practice)
        return not (self.absent or self.on_paper or watches)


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
    cut_short = models.BooleanField(default=False)  # viewers did not get their time to vote, so none is missing
    frames = models.PositiveIntegerField(null=True, blank=True)  # null, or 0 from version 0.1, if nobody counted them
    dropped_frames = models.PositiveIntegerField(null=True, blank=True)
    stalls = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)
    screen = models.CharField(max_length=60, blank=True)  # such as "mpv, 1920×1080 at 59.94 Hz"
    shown_size = models.CharField(max_length=20, blank=True)  # of the picture, in the screen's pixels: "1280×720"

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["session", "trial"])]

    def __str__(self) -> str:
        return f"{self.trial}, {self.outcome}"


class DisplayCheck(models.Model):
    """The operator has the display play one picture before the session starts, and the display says how it went."""

    class Kind(models.TextChoices):
        PLAYBACK = "playback"  # of the heaviest picture
        SOUND = "sound"

    uid = models.UUIDField(default=uuid.uuid4, unique=True)
    session = models.ForeignKey(Session, models.CASCADE, related_name="checks")
    device = models.ForeignKey(Device, models.CASCADE, related_name="+")  # the answer holds for this display alone
    kind = models.CharField(max_length=10, choices=Kind)
    index = models.PositiveIntegerField()  # of the place
    step = models.PositiveSmallIntegerField()  # among its phases
    due_ms = models.PositiveIntegerField()
    took_ms = models.PositiveIntegerField(null=True, blank=True)  # null until the display has answered
    frames = models.PositiveIntegerField(null=True, blank=True)
    dropped_frames = models.PositiveIntegerField(null=True, blank=True)
    stalls = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)
    confirmed = models.BooleanField(default=False)  # the operator found the sound's level right

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Check of {self.kind}"
