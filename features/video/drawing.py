"""A few strokes on top of OpenCV, for the drawn scenes and for the cards of a rendered tape. Pictures are RGB."""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

Colour = tuple[int, ...]
Point = tuple[float, float]

_SUBPIXEL_BITS = 4
_FONT = cv2.FONT_HERSHEY_SIMPLEX


def _fine(*values: float) -> tuple[int, ...]:
    return tuple(round(value * 2**_SUBPIXEL_BITS) for value in values)


def gradient(width: int, height: int, *stops: Colour) -> np.ndarray:
    """From the first colour at the top to the last at the bottom."""
    rows = np.linspace(0, len(stops) - 1, height)
    column = np.stack([np.interp(rows, range(len(stops)), channel) for channel in zip(*stops, strict=True)], axis=1)
    return np.rint(column).astype(np.uint8)[:, None].repeat(width, axis=1)


def shaded(colour: Colour, factor: float) -> Colour:
    return tuple(min(255, round(channel * factor)) for channel in colour)


def box(picture: np.ndarray, x: float, y: float, width: float, height: float, colour: Colour) -> None:
    cv2.rectangle(picture, (round(x), round(y)), (round(x + width) - 1, round(y + height) - 1), colour, cv2.FILLED)


def oval(
    picture: np.ndarray,
    centre: Point,
    radii: Point,
    colour: Colour,
    *,
    turn: float = 0,
    arc: tuple[float, float] = (0, 360),
    stroke: int = cv2.FILLED,
) -> None:
    cv2.ellipse(picture, _fine(*centre), _fine(*radii), turn, *arc, colour, stroke, cv2.LINE_AA, _SUBPIXEL_BITS)


def polygon(picture: np.ndarray, corners: Sequence[Point], colour: Colour) -> None:
    points = np.array([_fine(*corner) for corner in corners], np.int32)
    cv2.fillPoly(picture, [points], colour, cv2.LINE_AA, _SUBPIXEL_BITS)


def line(picture: np.ndarray, through: Sequence[Point], colour: Colour, stroke: int = 1) -> None:
    points = np.array([_fine(*point) for point in through], np.int32)
    cv2.polylines(picture, [points], False, colour, stroke, cv2.LINE_AA, _SUBPIXEL_BITS)


def text(picture: np.ndarray, words: str, at: Point, height: float, colour: Colour, *, centred: bool = False) -> None:
    """`at` is the left end of the baseline, or its middle. Words that would leave the picture are made smaller."""
    scale = height / cv2.getTextSize("H", _FONT, 1, 1)[0][1]
    room = picture.shape[1] * 0.94 - (0 if centred else at[0])
    width = cv2.getTextSize(words, _FONT, scale, 1)[0][0]
    if width > room > 0:
        scale, width = scale * room / width, round(room)
    origin = (round(at[0] - width / 2 if centred else at[0]), round(at[1]))
    cv2.putText(picture, words, origin, _FONT, scale, colour, 1, cv2.LINE_AA)


def drawable(words: str) -> str:
    """Without the characters that OpenCV's font lacks, which it would draw as question marks."""
    return "".join(c for c in words if c.isascii() or (c.isprintable() and _glyph(c) != _glyph("?")))


@cache
def _glyph(character: str) -> bytes:
    picture = np.zeros((48, 48), np.uint8)
    cv2.putText(picture, character, (8, 36), _FONT, 1, (255,))
    return picture.tobytes()


def view(panorama: np.ndarray, x: float, width: int) -> np.ndarray:
    """A window on a wider picture, from a column that need not be whole."""
    left, part = int(x), x % 1
    return cv2.addWeighted(
        panorama[:, left : left + width], 1 - part, panorama[:, left + 1 : left + 1 + width], part, 0
    )


def grained(picture: np.ndarray, strength: float, random: np.random.Generator) -> np.ndarray:
    """With a fixed texture, so that flat paint gives a codec something to lose."""
    grain = cv2.GaussianBlur(random.standard_normal(picture.shape[:2], np.float32), (0, 0), 0.7)
    return (picture * (1 + strength * grain[..., None])).clip(0, 255).astype(np.uint8)
