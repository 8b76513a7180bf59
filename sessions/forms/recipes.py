from typing import Any

from django import forms
from pydantic import ValidationError

from features.video.recipes import CODEC_NAMES, QUALITY_RANGES, Recipe

_RANGES = "; ".join(f"{CODEC_NAMES[codec]} {best}–{worst}" for codec, (best, worst) in QUALITY_RANGES.items())


class RecipeForm(forms.Form):
    """Only the layout: `Recipe` holds the rules. An empty field takes its default."""

    codec = forms.ChoiceField(choices=[("", "None"), *CODEC_NAMES.items()])
    kbps = forms.FloatField(label="Bit rate, kbit/s")
    quality = forms.IntegerField(label="Or quality (CRF)", help_text=f"Lower is better. {_RANGES}.")
    width = forms.IntegerField(help_text="H.261 takes 352×288 or 176×144.")
    height = forms.IntegerField(help_text="Give one side only to keep the scene's shape.")
    frame_rate = forms.FloatField(label="Frames a second")
    noise_db = forms.FloatField(label="Noise, dB", help_text="Against black-to-white: −50 is faint, −25 is heavy.")
    blur = forms.FloatField(label="Blur, pixels", help_text="Standard deviation of a Gaussian.")
    bursts_per_second = forms.FloatField(
        label="Error bursts a second", help_text="In the bitstream. 0.5 is one in every two seconds."
    )
    burst_bits = forms.IntegerField(label="Bits in a burst")
    seed = forms.IntegerField(help_text="The same seed gives the same noise and errors.")
    stand_in_for = forms.CharField(label="Stand-in for", help_text="Name the real system, if this only imitates one.")
    no_motion_compensation = forms.BooleanField(label="No motion compensation (H.261 only)")

    recipe: Recipe

    def __init__(self, data: Any = None, *, recipe: Recipe | None = None) -> None:
        initial = recipe.model_dump(exclude_defaults=True) if recipe else {}
        initial = {key: f"{value:.10g}" if isinstance(value, float) else value for key, value in initial.items()}
        initial["no_motion_compensation"] = bool(recipe and not recipe.motion_compensation)
        super().__init__(data, initial=initial)
        for name, field in self.fields.items():
            field.required = False
            if name in ("burst_bits", "seed"):
                field.widget.attrs["placeholder"] = Recipe.model_fields[name].default

    def clean(self) -> None:
        if self.errors:
            return
        given = {name: value for name, value in self.cleaned_data.items() if value not in (None, "")}
        given["motion_compensation"] = not given.pop("no_motion_compensation")
        try:
            self.recipe = Recipe(**given)
        except ValidationError as invalid:
            for error in invalid.errors():
                text = error["msg"].removeprefix("Value error, ").replace("Input should", "This must").rstrip(".")
                self.add_error(str(error["loc"][0]) if error["loc"] else None, f"{text}.")
