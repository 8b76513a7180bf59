"""A room's record of viewing conditions."""

import math
from typing import Any

from django import forms

from sessions.models import Room

PLAN_DISTANCE_HEIGHTS = 6


def _measure(label: str, most: float, *, least: float = 0, help_text: str = "") -> forms.FloatField:
    return forms.FloatField(label=label, min_value=least, max_value=most, required=False, help_text=help_text)


class RoomForm(forms.Form):
    name = forms.CharField(label="Name of the room", max_length=200)
    display = forms.CharField(label="Display", max_length=200, required=False, help_text="Make, model and settings.")
    diagonal_inches = _measure("Screen diagonal, inches", 1000, least=1)
    screen_width = forms.IntegerField(label="Screen width, pixels", min_value=1, max_value=50_000, required=False)
    screen_height = forms.IntegerField(label="Screen height, pixels", min_value=1, max_value=50_000, required=False)
    picture_lines = forms.IntegerField(
        label="Picture height, pixels",
        min_value=1,
        max_value=50_000,
        required=False,
        help_text="Clips show pixel for pixel. Leave it empty if they fill the screen.",
    )
    distance_heights = _measure(
        "Distance, picture heights", 50, least=0.1, help_text="T1A1.5 uses 6; the ATV tests, on HDTV, use 3."
    )
    peak_luminance = _measure("Peak white, cd/m²", 100_000)
    black_luminance = _measure("Black, cd/m²", 100_000)
    wall_luminance = _measure("Wall, cd/m²", 100_000, help_text="Behind the display: about 15% of peak white.")
    illuminance = _measure("Light at the seats, lux", 100_000)
    lighting = forms.CharField(label="Lighting", max_length=500, required=False, help_text="Lamps and their colour.")

    def __init__(self, data: Any, *, room: Room) -> None:
        super().__init__(
            data, initial={"distance_heights": PLAN_DISTANCE_HEIGHTS, **room.conditions, "name": room.name}
        )
        self.room = room

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        if self.room.lab.rooms.filter(name=name).exclude(pk=self.room.pk).exists():
            raise forms.ValidationError("This lab has a room of that name already.")
        return name

    def clean(self) -> None:
        lines, screen = self.cleaned_data.get("picture_lines"), self.cleaned_data.get("screen_height")
        if lines and screen and lines > screen:
            self.add_error("picture_lines", "The picture cannot be taller than the screen.")

    @property
    def conditions(self) -> dict[str, Any]:
        """What is valid and filled in, with the picture's height and the distance in centimetres if they follow."""
        known = {key: value for key, value in self.cleaned_data.items() if key != "name" and value not in (None, "")}
        if {"diagonal_inches", "screen_width", "screen_height"} <= known.keys():
            pixel_cm = 2.54 * known["diagonal_inches"] / math.hypot(known["screen_width"], known["screen_height"])
            height_cm = pixel_cm * known.get("picture_lines", known["screen_height"])
            known["picture_height_cm"] = round(height_cm, 1)
            if "distance_heights" in known:
                known["distance_cm"] = round(height_cm * known["distance_heights"])
        return known
