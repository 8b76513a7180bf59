"""What the server tells a display of a clip."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, InstanceOf

# Code points of ITU-T H.273.
_UNTAGGED, _FULL_RANGE, _BT2020_PRIMARIES = 2, 2, 9
_MATRICES = {1: "bt709", 4: "fcc", 5: "bt601", 6: "bt601", 7: "smpte240m", 9: "bt2020", 10: "bt2020"}
_HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
_USUAL_PRIMARIES, _USUAL_TRANSFERS = (1, _UNTAGGED, 4, 5, 6, 7), (1, _UNTAGGED, 4, 5, 6, 7, 13, 14, 15)

Ratio = Annotated[InstanceOf[Fraction], BeforeValidator(Fraction)]


class RawLayout(BaseModel):
    model_config = ConfigDict(frozen=True)

    width: int
    height: int
    pixel_format: str = Field(pattern=r"^[a-z0-9]+$")
    rate: Ratio


class Clip(BaseModel):
    model_config = ConfigDict(frozen=True)

    sha256: str = Field(pattern=r"^[0-9a-f]{64}$")  # also its file's name
    size: int
    raw: RawLayout | None
    width: int
    height: int
    rate: Ratio
    frames: int
    seconds: float
    still: bool
    has_sound: bool | None = None
    pixel_aspect: Ratio
    rotation: int  # degrees anticlockwise
    bit_depth: int
    color_range: int
    colorspace: int
    color_primaries: int
    color_trc: int

    @property
    def is_steady(self) -> bool:
        return self.frames == round(self.seconds * self.rate)

    @property
    def full_range(self) -> bool:
        return self.color_range == _FULL_RANGE

    @property
    def is_untagged(self) -> bool:
        return self.colorspace == _UNTAGGED

    @property
    def matrix(self) -> str:
        """As FFmpeg names it. An untagged clip's is guessed from its height."""
        return _MATRICES.get(self.colorspace) or ("bt601" if self.height < 720 else "bt709")

    @property
    def hdr(self) -> str:
        return _HDR_TRANSFERS.get(self.color_trc, "")

    @property
    def has_wide_gamut(self) -> bool:
        return self.color_primaries == _BT2020_PRIMARIES

    @property
    def has_usual_primaries(self) -> bool:
        return self.color_primaries in _USUAL_PRIMARIES

    @property
    def has_usual_transfer(self) -> bool:
        return self.color_trc in _USUAL_TRANSFERS


def can_share_a_screen(clips: Sequence[Clip]) -> bool:
    return len({(clip.hdr, clip.has_wide_gamut) for clip in clips}) == 1
