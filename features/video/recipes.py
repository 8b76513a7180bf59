"""What an HRC does to a scene, as validated fields. `circuit.make_stimulus` carries it out."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Codec = Literal["h261", "h264", "hevc", "vp9", "av1"]

CODEC_NAMES: dict[Codec, str] = {"h261": "H.261", "h264": "H.264", "hevc": "HEVC", "vp9": "VP9", "av1": "AV1"}
QUALITY_RANGES: dict[Codec, tuple[int, int]] = {
    "h261": (1, 31),
    "h264": (0, 51),
    "hevc": (0, 51),
    "vp9": (0, 63),
    "av1": (1, 63),
}
QCIF, CIF = (176, 144), (352, 288)

# The test plan gives its proprietary codecs' resolution only in words.
_STAND_IN_SIZES = {"Med.": (256, 240), "High": (352, 480), "V.High": (None, None)}
_PLAN_BURSTS_PER_SECOND = 0.5  # our choice: the plan's table says only "On"


class Recipe(BaseModel):
    """Blur, noise, size, frame rate, codec and errors, in that order. With no field set, the scene is unchanged."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    codec: Codec | None = None
    kbps: float | None = Field(None, ge=1, le=500_000)
    quality: int | None = None  # the codec's own CRF or quantiser: lower is better
    width: int | None = Field(None, ge=16, le=8192, multiple_of=2)
    height: int | None = Field(None, ge=16, le=8192, multiple_of=2)  # alone, either keeps the scene's shape
    frame_rate: float | None = Field(None, ge=0.5, le=240)  # at most; a slower scene is not sped up
    motion_compensation: bool = True
    bursts_per_second: float = Field(0, ge=0, le=30)
    burst_bits: int = Field(128, ge=1, le=100_000)
    noise_db: float | None = Field(None, ge=-80, le=0)  # RMS against black-to-white: higher is more impaired
    blur: float = Field(0, ge=0, le=50)  # s.d. of a Gaussian, in the scene's pixels
    seed: int = Field(0, ge=0, lt=2**32)
    stand_in_for: str = Field("", max_length=100)  # the real system that this only imitates

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.codec != "h261" and not self.motion_compensation:
            raise ValueError("Only H.261 can do without motion compensation.")
        if self.codec is None:
            if self.kbps is not None or self.quality is not None or self.bursts_per_second:
                raise ValueError("A bit rate, a quality or burst errors need a codec.")
            return self
        name, (best, worst) = CODEC_NAMES[self.codec], QUALITY_RANGES[self.codec]
        if (self.kbps is None) == (self.quality is None):
            raise ValueError(f"Give {name} either a bit rate or a quality.")
        if self.quality is not None and not best <= self.quality <= worst:
            raise ValueError(f"Quality in {name} runs from {best} (best) to {worst} (worst).")
        if self.codec == "h261" and (self.width, self.height) not in (QCIF, CIF):
            raise ValueError("H.261 has two sizes: QCIF, 176×144, and CIF, 352×288.")
        return self

    @property
    def changes_nothing(self) -> bool:
        return not self._steps()

    def __str__(self) -> str:
        steps = ", ".join(self._steps()) or "The scene, unchanged"
        return f"Stand-in for {self.stand_in_for}: {steps}" if self.stand_in_for else steps

    def _steps(self) -> list[str]:
        steps = [
            self.codec and CODEC_NAMES[self.codec],
            self.kbps and f"{self.kbps:g} kbit/s",
            self.quality is not None and f"quality {self.quality}",
            self.width and (f"{self.width}×{self.height}" if self.height else f"{self.width} wide"),
            self.height and not self.width and f"{self.height} lines",
            self.frame_rate and f"{self.frame_rate:g} frames/s",
            not self.motion_compensation and "no motion compensation",
            self.bursts_per_second and f"error bursts at {self.bursts_per_second:g}/s",
            self.noise_db is not None and f"noise at {self.noise_db:g} dB".replace("-", "−"),
            self.blur and f"blur {self.blur:g} px",
        ]
        return [step for step in steps if isinstance(step, str)]


def recipe_for_circuit(row: Mapping[str, str]) -> Recipe:
    """The recipe for a row of the T1A1.5 table of HRCs, as `csv.DictReader` gives it."""
    algorithm = row["algorithm"]
    if algorithm == "Null":
        return Recipe()
    if algorithm == "VHS":
        return Recipe(blur=0.8, noise_db=-43, stand_in_for="VHS")
    if algorithm == "Proprietary":
        width, height = _STAND_IN_SIZES[row["resolution"]]
        kbps = float(row["total_kbps"])
        return Recipe(
            codec="h264",
            # H.264 needs far fewer bits than a codec of 1994: at the full rate, it would show little impairment.
            kbps=kbps / 4,
            width=width,
            height=height,
            frame_rate=10 if kbps < 200 else 15 if kbps < 500 else None,
            stand_in_for=f"a proprietary {row['coding_mode']} codec at {kbps:g} kbit/s".replace("  ", " "),
        )
    width, height = {"QCIF": QCIF, "CIF": CIF}[row["resolution"]]
    return Recipe(
        codec="h261",
        kbps=float(row["video_kbps"]),
        width=width,
        height=height,
        frame_rate=float(row["frame_rate"]) if row["frame_rate"] else None,
        motion_compensation=row["coding_mode"].endswith("MC"),
        bursts_per_second=_PLAN_BURSTS_PER_SECOND if row["burst_errors"] == "On" else 0,
        seed=int(row["hrc"]),
    )
