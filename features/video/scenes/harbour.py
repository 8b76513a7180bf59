"""A slow pan along painted houses on a quay: fine detail everywhere, all of it moving."""

import cv2
import numpy as np

from features.video.drawing import Colour, box, gradient, grained, line, oval, polygon, shaded, view
from features.video.scenes.stage import HEIGHT, WIDTH, Painter

_LENGTH, _QUAY, _SPEED = 1400, 262, 66  # pixels, and pixels a second
_PAINTS = [(206, 78, 60), (238, 186, 78), (84, 140, 176), (236, 226, 206), (110, 156, 122), (224, 138, 88)]


def prepare() -> Painter:
    panorama = _panorama(np.random.default_rng(2))
    rows, columns = np.mgrid[: HEIGHT - _QUAY, :WIDTH].astype(np.float32)
    water = gradient(WIDTH, HEIGHT - _QUAY, (44, 84, 104), (20, 58, 92))
    reach = _LENGTH - WIDTH - 2

    def paint(seconds: float) -> np.ndarray:
        x = reach - abs(seconds * _SPEED % (2 * reach) - reach)  # there and back
        picture = view(panorama, x, WIDTH)
        ripple = np.sin(rows * 0.8 + (columns + x) * 0.03 + seconds * 5) * (1 + rows / 22)
        mirror = cv2.remap(
            picture, columns + ripple, _QUAY - 2 - rows * 1.7 + ripple, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT
        )
        picture[_QUAY:] = cv2.addWeighted(mirror, 0.45, water, 0.55, 0)
        return picture

    return paint


def _panorama(random: np.random.Generator) -> np.ndarray:
    picture = gradient(_LENGTH, HEIGHT, (78, 140, 208), (204, 224, 238), (250, 236, 210))
    for x in range(40, _LENGTH, 230):
        y = random.uniform(22, 52)
        for _ in range(14):
            oval(picture, (x + random.normal(0, 26), y + random.normal(0, 4)), (24, 8), (246, 248, 252))
    picture = cv2.GaussianBlur(picture, (0, 0), 3)
    for _ in range(2600):
        along = random.uniform(0, _LENGTH)
        y = 92 + 22 * np.sin(along / 130) + 9 * np.sin(along / 47) + random.uniform(0, 110)
        oval(picture, (along, y), (7, 6), shaded((74, 118, 84), random.uniform(0.7, 1.3)))
    x, house = -10, 0
    while x < _LENGTH:
        width = int(random.integers(3, 6)) * 17 + 9
        house += int(random.integers(1, len(_PAINTS)))
        _house(picture, x, width, int(random.integers(3, 6)), _PAINTS[house % len(_PAINTS)], random)
        x += width
    box(picture, 0, _QUAY - 16, _LENGTH, 16, (70, 66, 62))
    for course in range(3):
        for x in range(-course * 5, _LENGTH, 13):
            box(picture, x, _QUAY - 15 + course * 5, 12, 4, shaded((150, 142, 130), random.uniform(0.7, 1.15)))
    for x in range(70, _LENGTH, 215):
        _boat(picture, x + random.uniform(-30, 30), random)
    return grained(picture, 0.035, random)


def _house(picture: np.ndarray, x: int, width: int, floors: int, paint: Colour, random: np.random.Generator) -> None:
    eaves = _QUAY - 22 - floors * 25
    box(picture, x, eaves, width, _QUAY - eaves, paint)
    for board in range(eaves, _QUAY, 4):
        box(picture, x, board, width, 1, shaded(paint, 0.88))
    box(picture, x + width - 2, eaves, 2, _QUAY - eaves, shaded(paint, 0.6))
    box(picture, x + width * 0.62, eaves - 36, 7, 16, (120, 72, 58))
    tiles = (168, 78, 54) if random.random() < 0.7 else (78, 80, 92)
    for course in range(7):
        for tile in range(x + course * 2, x + width - course * 2 - 2, 5):
            oval(picture, (tile + 2, eaves - course * 4), (2.8, 3), shaded(tiles, random.uniform(0.72, 1.2)))
    for floor in range(floors):
        for left in range(x + 7, x + width - 12, 17):
            top = eaves + 8 + floor * 25
            box(picture, left, top, 12, 17, (246, 244, 238))
            glass = shaded((52, 74, 98), random.uniform(0.6, 1.6))
            for across, down in ((1, 1), (7, 1), (1, 9), (7, 9)):
                box(picture, left + across, top + down, 4, 7, glass)


def _boat(picture: np.ndarray, x: float, random: np.random.Generator) -> None:
    deck, top = _QUAY - 13, _QUAY - random.uniform(130, 175)
    line(picture, [(x, deck), (x, top)], (96, 66, 42), 2)
    line(picture, [(x - 48, deck), (x, top), (x + 58, deck - 3)], (40, 40, 44))
    for step in range(1, 12):
        flag = (x + 58 * step / 12, top + (deck - 3 - top) * step / 12)
        polygon(picture, [flag, (flag[0] + 9, flag[1] + 1), (flag[0] + 2, flag[1] + 7)], _PAINTS[step % len(_PAINTS)])
    box(picture, x - 32, deck - 9, 26, 9, (240, 238, 230))
    polygon(picture, [(x - 50, deck), (x + 60, deck - 4), (x + 44, _QUAY), (x - 44, _QUAY)], (28, 46, 78))
    line(picture, [(x - 49, deck + 2), (x + 57, deck - 1)], (240, 238, 230))
