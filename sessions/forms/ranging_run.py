"""The form of a new ranging run. Its fields follow the procedure and the series."""

import secrets
from typing import Any

from django import forms

from features.errors import InputError
from sessions.design.spec import MOST_SEATS
from sessions.forms.ranging import LevelField, LinesField
from sessions.models import Room
from sessions.models.ranging import Ladder, RangingRun, RangingSeries
from sessions.ranging import receivers
from sessions.ranging.autoranging import MOST_STEPS
from sessions.ranging.levels import LIMIT, decibels, exact, level_range, tidy
from sessions.ranging.procedures import AUTORANGING, CALIBRATION, COMMENT, POU, RECEIVERS, TOV, Procedure, RunSettings
from sessions.ranging.thresholds import ASCENTS, CLOSE_ENOUGH, coarse_steps_warning
from sessions.services.ranging.ladders import playable_levels
from sessions.services.ranging.series import known_levels

CLOCK, HAND = "clock", "hand"
RANGE = ("lowest", "highest", "step")
_BANKS = (*RANGE, "with_pou", "seconds", "receiver_names")
_OWN_FIELDS = {
    TOV: (*RANGE, "start", "seconds", "observers", "quorum", "convergence_limit"),
    POU: (*RANGE, "start", "seconds", "observers", "quorum"),
    RECEIVERS: _BANKS,
    CALIBRATION: _BANKS,
    AUTORANGING: ("tov", "pou", "steps", "observers"),
    COMMENT: ("start", "observers"),
}
_CARRIED_OVER = ("seconds", "observers", "quorum", "convergence_limit", "with_pou")
_START = {
    TOV: ("Start at (dB)", "Well below the threshold. If empty, the lowest level."),
    POU: ("Highest start (dB)", "Each ascent starts at random, at or below this. If empty, a quarter of the way up."),
    COMMENT: ("First level to show (dB)", "You can show others as you go."),
}


class RunForm(forms.Form):
    room = forms.ModelChoiceField(queryset=Room.objects.none(), empty_label=None)
    source = forms.ChoiceField(label="How are levels set?", widget=forms.RadioSelect)
    lowest = LevelField(label="Lowest level (dB)", required=False)
    highest = LevelField(label="Highest level (dB)", required=False)
    step = forms.FloatField(label="Step (dB)", required=False, initial=1, min_value=0.001)
    start = LevelField(required=False)
    tov = LevelField(label="TOV (dB)", help_text="The threshold of visibility.")
    pou = LevelField(label="POU (dB)", help_text="The point of unusability.")
    steps = forms.IntegerField(label="Steps from TOV to POU", initial=8, min_value=1, max_value=MOST_STEPS)
    with_pou = forms.BooleanField(label="Then find the median POU", required=False, initial=True)
    seconds = forms.FloatField(label="Seconds at each level", initial=3, min_value=0.2, max_value=600)
    observers = forms.IntegerField(initial=5, min_value=1, max_value=MOST_SEATS)
    quorum = forms.IntegerField(
        label="Presses needed", initial=4, min_value=1, help_text="A sweep ends when this many observers have pressed."
    )
    convergence_limit = forms.FloatField(
        label="Convergence limit (dB)",
        required=False,
        initial=exact(CLOSE_ENOUGH),
        min_value=0.001,
        max_value=LIMIT,
        help_text="A run has converged if its last cycle spans no more than this. Make it one step or more.",
    )
    receiver_names = LinesField(
        label="Names of the receivers", rows=4, help_text="Optional: 24 lines, from the first of bank A."
    )
    picture = forms.CharField(max_length=200, required=False, help_text="What is shown, such as “50% grey field”.")
    note = forms.CharField(max_length=2000, required=False, widget=forms.Textarea({"rows": 2}))

    def __init__(self, data: Any, *, series: RangingSeries, procedure: Procedure, like: RangingRun | None) -> None:
        super().__init__(data, initial=_initial(series, procedure, like))
        self.series, self.procedure = series, procedure
        wanted = ("room", "source", *_OWN_FIELDS[procedure], "picture", "note")
        self.fields = {name: self.fields[name] for name in wanted}
        for place, name in enumerate(series.held_names):
            self.fields[f"held_{place}"] = forms.CharField(label=name, max_length=60)
        self.fields["room"].queryset = series.lab.rooms.all()  # type: ignore[attr-defined]
        self.ladders = {f"ladder-{ladder.pk}": ladder for ladder in series.lab.ladders.all()}
        self.fields["source"].choices = self._sources()  # type: ignore[attr-defined]
        if procedure in _START:
            self.fields["start"].label, self.fields["start"].help_text = _START[procedure]
            self.fields["start"].required = procedure is COMMENT
        if procedure.observers:
            self.fields["seconds"].label = "Seconds at each level, for the POU"

    def _sources(self) -> list[tuple[str, str]]:
        by_hand = [(HAND, "On outside equipment: I confirm each level when I have set it")]
        by_clock = (
            [(CLOCK, "On outside equipment: I follow the console's clock")] if self.procedure in (TOV, POU) else []
        )
        played = [(key, f"The display plays the ladder “{ladder}”") for key, ladder in self.ladders.items()]
        return [*by_clock, *by_hand, *played]

    @property
    def held_fields(self) -> list[forms.BoundField]:
        return [self[f"held_{place}"] for place in range(len(self.series.held_names))]

    @property
    def range_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in RANGE if name in self.fields]

    @property
    def number_fields(self) -> list[forms.BoundField]:
        elsewhere = (*RANGE, "with_pou", "receiver_names")
        return [self[name] for name in _OWN_FIELDS[self.procedure] if name not in elsewhere]

    def run_arguments(self) -> dict[str, Any]:
        """For `open_run`, once the form is valid. Raises `InputError` if the values do not fit together."""
        given = self.cleaned_data
        ladder = self.ladders.get(given["source"])
        return {
            "settings": self._settings(ladder),
            "room": given["room"],
            "held_values": [given[field.name] for field in self.held_fields],
            "ladder": ladder,
            "by_hand": given["source"] == HAND,
            "picture": given["picture"],
            "note": given["note"],
        }

    def warning(self, settings: RunSettings) -> str:
        """What the operator should know before a run with these settings opens."""
        return coarse_steps_warning(settings.levels, limit=settings.convergence_limit) if self.procedure is TOV else ""

    def _settings(self, ladder: Ladder | None) -> RunSettings:
        given = self.cleaned_data
        levels = playable_levels(ladder) if ladder else self._equipment_levels()
        if self.procedure.parts and len(levels) < 2:
            raise InputError("This procedure needs at least two levels.")
        observers = self.procedure.observers or given["observers"]
        quorum = receivers.UNUSABLE_QUORUM if self.procedure.observers else given.get("quorum", observers)
        if quorum > observers:
            raise InputError(f"{quorum} presses can never come from {observers} observers.")
        names = given.get("receiver_names", [])
        if len(names) not in (0, receivers.RECEIVERS):
            raise InputError(f"Name all {receivers.RECEIVERS} receivers or none. There are {len(names)} names.")
        as_given = ("seconds", "convergence_limit", "with_pou", "tov", "pou")
        plain = {name: given[name] for name in as_given if given.get(name) is not None}
        return RunSettings(
            levels=tuple(levels),
            start=self._start(levels),
            observers=observers,
            quorum=quorum,
            seed=secrets.randbelow(2**31),
            receiver_names=names,
            **plain,
        )

    def _equipment_levels(self) -> list[float]:
        if not self.range_fields:
            return []
        lowest, highest, step = (self.cleaned_data[name] for name in RANGE)
        if None in (lowest, highest, step):
            raise InputError("Give the lowest level, the highest level and the step of your equipment.")
        return level_range(lowest, highest, step)

    def _start(self, levels: list[float]) -> float:
        start = self.cleaned_data.get("start")
        if start is None and self.procedure is POU:
            return levels[min(max(len(levels) // 4, ASCENTS - 1), len(levels) - 1)]
        if start is None or not levels:
            return start if start is not None else min(levels, default=0)
        if not levels[0] <= start <= levels[-1]:
            raise InputError(f"The start must be from {decibels(levels[0])} to {decibels(levels[-1])}.")
        if self.procedure is COMMENT and start not in levels:
            raise InputError(f"The ladder has no clip at {decibels(start)}.")
        return start


def _initial(series: RangingSeries, procedure: Procedure, like: RangingRun | None) -> dict[str, Any]:
    """A lab does many runs in a row, so each starts from the last, or from the one that it repeats."""
    earlier = list(series.runs.all())
    like = like or (earlier[-1] if earlier else None)
    initial: dict[str, Any] = {"source": CLOCK if procedure in (TOV, POU) else HAND}
    if like is None:
        return initial
    initial |= {f"held_{place}": value for place, value in enumerate(like.held_values)} | {"room": like.room_id}
    # Each setting comes from the latest run that had it, whatever its procedure.
    initial["observers"] = like.settings.observers
    for run in (*earlier, like):
        settings, asked = run.settings, _OWN_FIELDS[run.procedure]
        initial |= settings.model_dump(include={name for name in _CARRIED_OVER if name in asked})
        if "receiver_names" in asked:
            initial["receiver_names"] = "\n".join(settings.receiver_names)
        if run.procedure.parts and not run.ladder_id:
            levels = settings.levels
            initial |= {"lowest": levels[0], "highest": levels[-1], "step": tidy(levels[1] - levels[0])}
        if run.procedure in (TOV, POU) and procedure in (TOV, POU) and not run.ladder_id:
            initial["source"] = HAND if run.by_hand else CLOCK
        if run.procedure is procedure:
            initial |= {"start": settings.start, "picture": run.picture}
    initial["quorum"] = min(initial.get("quorum", RunSettings().quorum), initial["observers"])
    if like.ladder_id:
        initial["source"] = f"ladder-{like.ladder_id}"
    if procedure is AUTORANGING:
        initial |= known_levels(like)
    return {name: exact(value) if isinstance(value, float) else value for name, value in initial.items()}
