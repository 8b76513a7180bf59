"""What to measure, and how."""

from dataclasses import asdict, dataclass
from typing import Any

from features.errors import InputError

VERSION = 6
"""Stored with every result. Raise it whenever the same clips and settings would give other figures."""

FAMILIES = ("siti", "ntia", "psnr", "ssim", "vmaf")
RANGES = ("full", "limited")
TRANSFERS = ("sdr", "hlg", "hdr10")


@dataclass(frozen=True, kw_only=True)
class Settings:
    measures: tuple[str, ...] = FAMILIES
    legacy: bool = False
    """The edition of P.910's SI and TI."""
    range: str | None = None
    """For SI and TI, in place of the files' tags; so is `transfer`."""
    transfer: str | None = None
    align: bool = True
    correct_levels: bool = False

    def __post_init__(self) -> None:
        given = [*((name, FAMILIES) for name in self.measures), (self.range, RANGES), (self.transfer, TRANSFERS)]
        for value, allowed in given:
            if value is not None and value not in allowed:
                raise InputError(f"“{value}” is not one of {', '.join(allowed)}.")
        if not self.measures:
            raise InputError(f"Name at least one of the measures {', '.join(FAMILIES)}.")
        object.__setattr__(self, "measures", tuple(name for name in FAMILIES if name in self.measures))

    @property
    def compares(self) -> bool:
        return self.measures != ("siti",)

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"measures": list(self.measures)}
