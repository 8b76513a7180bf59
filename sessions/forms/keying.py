"""Typing in the marks of a paper sheet."""

from collections.abc import Sequence
from typing import Any

from django import forms

from features.errors import InputError
from sessions.methods import Scale
from sessions.services.paper.keying import BLANK, Box, Marks, as_typed, read_mark


class MarkField(forms.CharField):
    """A blank has to be typed too, so that a box that was skipped cannot pass for one."""

    def __init__(self, box: Box, scale: Scale) -> None:
        widget = forms.TextInput({"autocomplete": "off", "aria-label": str(box), "data-mark": ""})
        required = f"Type the mark, or {BLANK} for no mark."
        super().__init__(label=str(box), max_length=6, widget=widget, error_messages={"required": required})
        self.scale = scale

    def clean(self, value: Any) -> float | None:
        try:
            return read_mark(super().clean(value), self.scale)
        except InputError as error:
            raise forms.ValidationError(str(error)) from None


class MarksForm(forms.Form):
    def __init__(self, data: Any, *, boxes: Sequence[Box], scale: Scale, marks: Marks | None = None) -> None:
        super().__init__(data, initial={key: as_typed(mark, scale) for key, mark in (marks or {}).items()})
        for box in boxes:
            self.fields[box.key] = MarkField(box, scale)
