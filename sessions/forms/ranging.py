"""The forms of expert ranging, apart from that of a new run."""

from typing import Any
from zoneinfo import available_timezones

from django import forms

from sessions.models import Lab
from sessions.ranging.answers import LONGEST_COMMENT
from sessions.ranging.levels import LIMIT, tidy

MOST_HELD = 6


class LevelField(forms.FloatField):
    def __init__(self, **options: Any) -> None:
        super().__init__(min_value=-LIMIT, max_value=LIMIT, **options)

    def clean(self, value: Any) -> float | None:
        level = super().clean(value)
        return None if level is None else tidy(level)


class LinesField(forms.CharField):
    """Text with one item a line."""

    def __init__(self, *, rows: int, **options: Any) -> None:
        super().__init__(widget=forms.Textarea({"rows": rows}), required=False, max_length=3000, **options)

    def clean(self, value: Any) -> list[str]:
        return [line.strip() for line in super().clean(value).splitlines() if line.strip()]


class RangingLabForm(forms.Form):
    name = forms.CharField(label="Name of the study", max_length=200, initial="Expert ranging")
    lab_name = forms.CharField(label="Name of your lab", max_length=100)
    time_zone = forms.ChoiceField(
        choices=lambda: [(zone, zone) for zone in sorted(available_timezones())], initial="UTC"
    )


class SeriesForm(forms.Form):
    name = forms.CharField(label="Impairment", max_length=200, help_text="Such as “Multipath” or “Random noise”.")
    held_names = LinesField(
        label="Variables to hold",
        rows=3,
        help_text="One a line, with its unit, such as “Delay (µs)”. Each run records their values. There may be none.",
    )

    def __init__(self, data: Any, *, lab: Lab) -> None:
        super().__init__(data, prefix="series")
        self.lab = lab

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        if self.lab.ranging_series.filter(name__iexact=name).exists():
            raise forms.ValidationError("This lab already has a series of that name.")
        return name

    def clean_held_names(self) -> list[str]:
        names = self.cleaned_data["held_names"]
        if len(names) > MOST_HELD or len(set(names)) < len(names) or any(len(name) > 60 for name in names):
            raise forms.ValidationError(f"Give up to {MOST_HELD} different names, of at most 60 characters each.")
        return names


class LadderForm(forms.Form):
    name = forms.CharField(label="Name of a new ladder", max_length=200, help_text="Such as “Grey field with noise”.")

    def __init__(self, data: Any, *, lab: Lab) -> None:
        super().__init__(data, prefix="ladder")
        self.lab = lab

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        if self.lab.ladders.filter(name=name).exists():
            raise forms.ValidationError("This lab already has a ladder of that name.")
        return name


class CommentForm(forms.Form):
    seat = forms.TypedChoiceField(label="From", coerce=int, required=False, empty_value=None)
    text = forms.CharField(label="Comment", max_length=LONGEST_COMMENT, widget=forms.Textarea({"rows": 4}))

    def __init__(self, *arguments: Any, observers: int, **options: Any) -> None:
        super().__init__(*arguments, **options)
        seats = [(str(seat), f"The observer in seat {seat}") for seat in range(1, observers + 1)]
        self.fields["seat"].choices = [("", "The group"), *seats]  # type: ignore[attr-defined]
