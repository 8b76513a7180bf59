"""A chart with small print, and a pointer that goes over it: sharp edges, almost still."""

import math

import numpy as np

from features.video.drawing import Point, box, gradient, line, oval, polygon, text
from features.video.scenes.stage import HEIGHT, WIDTH, Painter

_INK, _FAINT, _BLUE, _ORANGE = (30, 40, 56), (104, 114, 130), (52, 120, 184), (222, 112, 40)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_RAIN = (86, 71, 62, 48, 41, 27, 18, 24, 45, 74, 92, 97)
_SUN = (21, 30, 44, 58, 72, 86, 94, 85, 63, 42, 26, 18)
_ARROW = ((0, 0), (0, 26), (6, 20), (11, 31), (16, 29), (11, 18), (19, 18))
_STOPS = (0, 6, 10, 3)  # the months that the pointer visits


def prepare() -> Painter:
    slide = _slide()

    def paint(seconds: float) -> np.ndarray:
        picture = slide.copy()
        leg, part = divmod(seconds / 1.2, 1)
        month, following = (_STOPS[(int(leg) + step) % len(_STOPS)] for step in (0, 1))
        eased = (1 - math.cos(math.pi * max(0, part - 0.35) / 0.65)) / 2
        (x0, y0), (x1, y1) = _point(month, _SUN), _point(following, _SUN)
        x, y = x0 + (x1 - x0) * eased, y0 + (y1 - y0) * eased + 18 * math.sin(math.pi * eased)
        if not eased:
            oval(picture, (x, y), (7 + 22 * part, 7 + 22 * part), _ORANGE, stroke=2)
        arrow = [(x + across, y + down) for across, down in _ARROW]
        polygon(picture, arrow, (20, 20, 24))
        line(picture, [*arrow, arrow[0]], (255, 255, 255))
        return picture

    return paint


def _point(month: int, series: tuple[int, ...]) -> Point:
    return 72 + month * 30, 308 - series[month] * 2.1


def _slide() -> np.ndarray:
    slide = gradient(WIDTH, HEIGHT, (246, 246, 242), (230, 234, 238))
    box(slide, 0, 0, WIDTH, 60, (26, 48, 78))
    box(slide, 0, 60, WIDTH, 3, _ORANGE)
    text(slide, "A year of rain and sun", (26, 39), 24, (250, 250, 250))
    for level in range(0, 101, 20):
        box(slide, 54, 308 - level * 2.1, 366, 1, (198, 204, 212))
        text(slide, str(level), (38, 312 - level * 2.1), 11, _FAINT, centred=True)
    text(slide, "Month", (450, 98), 12, _INK)
    text(slide, "Rain", (524, 98), 12, _BLUE)
    text(slide, "Sun", (574, 98), 12, _ORANGE)
    box(slide, 446, 104, 168, 1, _INK)
    for month, name in enumerate(_MONTHS):
        x, y = _point(month, _RAIN)
        box(slide, x - 9, y, 18, 308 - y, _BLUE)
        text(slide, name, (x, 324), 11, _FAINT, centred=True)
        if month % 2:
            box(slide, 446, 106 + month * 18, 168, 18, (220, 226, 234))
        for column, cell in ((450, name), (530, _RAIN[month]), (578, _SUN[month])):
            text(slide, str(cell), (column, 119 + month * 18), 11, _INK)
    sun = [_point(month, _SUN) for month in range(12)]
    line(slide, sun, _ORANGE, 2)
    for point in sun:
        oval(slide, point, (4.5, 4.5), _ORANGE)
        oval(slide, point, (2, 2), (255, 255, 255))
    text(slide, "Rain in millimetres, sun in per cent of daylight. Invented figures.", (26, 347), 10, _FAINT)
    return slide
