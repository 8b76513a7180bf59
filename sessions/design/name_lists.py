"""Scenes and HRCs as lines of text, and from the names of clips."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from features.errors import InputError
from sessions.design.name_reading import AS_IT_IS, ORIGINAL, naturally, read_names

COLUMNS = {"scenes": ("name", "category"), "hrcs": ("name", "group", "kbps")}

_STILL = "png|jpe?g|bmp|tiff?|webp|ppm|pgm|dpx"
_EXTENSION = re.compile(rf"\.(?:{_STILL}|avi|mp4|m4v|mkv|webm|mov|yuv|y4m|ts|mpe?g|mxf|wmv|ivf|ogv|dv)$", re.I)
_STILL_ENDING = re.compile(rf"\.({_STILL})$", re.I)
# File names avoid points, so 1p5M is 1.5M. But 720p5M is a size and a rate.
RATE_FIGURE = r"(?:\d{1,2}p\d{1,3}|\d+,\d{1,2}|\d{1,3}(?:,\d{3})+|\d+(?:\.\d+)?)"
SOUND_RATE = re.compile(r"(?<![a-z])(?:aac|opus|mp3|e?ac3|vorbis|audio)[ _-]?\d+ ?k(?:bps|bit|b)?(?![a-z])", re.I)
_RATE = re.compile(rf"(?<![\d.])({RATE_FIGURE}) ?(k|m)(?:bps|bit|b)?(?![a-z])", re.I)
_RATE_IN_DOUBT = re.compile(r"(?<![a-z\d.])\d{1,2}[_-]\d{1,2}m(?:bps|bit|b)?(?![a-z])", re.I)


@dataclass(frozen=True)
class ClipLists:
    scenes: list[dict[str, Any]]
    hrcs: list[dict[str, Any]]


def as_lines(rows: Sequence[Mapping[str, Any]], kind: str) -> str:
    """A row a line, as one would type it."""

    def cell(value: Any) -> str:
        text = f"{value:.12g}" if isinstance(value, float) else str(value or "")
        return '"' + text.replace('"', '""') + '"' if re.search('[,;"]', text) else text

    table = [[cell(row.get(column)) for column in COLUMNS[kind]] for row in rows]
    divider = "; " if any(";" in text for cells in table for text in cells) else ", "
    return "\n".join(divider.join(cells).rstrip(divider) for cells in table)


def _kbps(number: str, prefix: str) -> float:
    figure = re.sub(r"[p,]", ".", re.sub(r",(?=\d{3})", "", number.lower()))
    return float(figure) * (1000 if prefix.lower() == "m" else 1)


def has_clip_ending(name: str) -> bool:
    return bool(_EXTENSION.search(name))


def has_still_ending(name: str) -> bool:
    return bool(_STILL_ENDING.search(name))


def are_clip_names(lines: Sequence[str]) -> bool:
    return bool(lines) and all(has_clip_ending(line.strip()) for line in lines)


def from_clip_names(names: Sequence[str]) -> ClipLists:
    """Names are SCENE_HRC, with SCENE or SCENE_ref for an original. Either part may have dividers of its own."""
    files = [name for line in names if has_clip_ending(name := re.split(r"[/\\]", line.strip())[-1])]
    readings = read_names(files)
    hrcs = {each.condition for each in readings} - {ORIGINAL, AS_IT_IS}
    if not hrcs:
        raise InputError("No clip's name holds both a scene and an HRC. Name them like harbour_h264-500k.mp4.")
    stills = {each.scene: has_still_ending(name) for name, each in zip(files, readings, strict=True)}
    return ClipLists([{"name": name, "still": stills[name]} for name in sorted(stills, key=naturally)], hrc_rows(hrcs))


def rate_in_name(name: str) -> float | None:
    """The picture's, in kbit/s. 4k and 8k are picture sizes. 1_5M gives none, as it may be 1.5M or 5M."""
    if _RATE_IN_DOUBT.search(name):
        return None
    rates = (rate for rate in _RATE.finditer(SOUND_RATE.sub(" ", name)) if rate[0].lower() not in ("2k", "4k", "8k"))
    return next(filter(None, (_kbps(rate[1], rate[2]) for rate in rates)), None)


def hrc_rows(names: Iterable[str]) -> list[dict[str, Any]]:
    """By bit rate where every name gives one."""
    hrcs: list[dict[str, Any]] = []
    for hrc in sorted(names, key=naturally):
        hrcs.append({"name": hrc, "kbps": kbps} if (kbps := rate_in_name(hrc)) else {"name": hrc})
    if all("kbps" in hrc for hrc in hrcs):
        hrcs.sort(key=lambda hrc: hrc["kbps"])
    return hrcs
