"""Balls that bounce and spin while the camera swings past a crowd: more motion than a low bit rate can carry."""

import math

import numpy as np

from features.video.drawing import Point, box, gradient, grained, oval, polygon, shaded, text, view
from features.video.scenes.stage import HEIGHT, WIDTH, Painter

_LENGTH, _TOUCHLINE = 1500, 186
_BRIGHT = [(226, 60, 56), (248, 200, 56), (44, 116, 204), (56, 170, 110), (240, 132, 44)]
_WHITE = (248, 248, 244)


def prepare() -> Painter:
    stadium = _stadium(np.random.default_rng(3))
    swing = (_LENGTH - WIDTH - 2) / 2

    def paint(seconds: float) -> np.ndarray:
        picture = view(stadium, swing * (1 + math.sin(seconds * 1.3 - 0.9)), WIDTH)
        for ball in range(5):
            radius, ground = 20 + ball * 6, 232 + ball * 27
            x = WIDTH / 2 + (WIDTH / 2 - radius) * math.sin(seconds * (1.1 + 0.23 * ball) + ball * 2.2)
            flight = (seconds * (1.25 - 0.09 * ball) + ball * 0.37) % 1
            lift = 4 * flight * (1 - flight)
            oval(picture, (x, ground), (radius * (1 - lift / 2), radius * (1 - lift / 2) / 4), (36, 88, 44))
            _ball(picture, (x, ground - radius - lift * (150 + 16 * ball)), radius, x * 70 / radius, ball)
        return picture

    return paint


def _stadium(random: np.random.Generator) -> np.ndarray:
    picture = gradient(_LENGTH, HEIGHT, (30, 36, 54), (70, 76, 96), (70, 76, 96))
    shirts, faces = [*_BRIGHT, _WHITE, (50, 56, 80)], [(232, 186, 150), (190, 136, 98), (120, 82, 58)]
    for row in range(10):
        light = 0.55 + row * 0.045
        for seat in range(-row * 5, _LENGTH, 13):
            x, y = seat + random.uniform(-2, 2), 12 + row * 15.5 + random.uniform(-2, 2)
            oval(picture, (x, y + 6), (5.5, 8), shaded(shirts[random.integers(len(shirts))], light))
            oval(picture, (x, y - 4), (3.2, 3.8), shaded(faces[random.integers(len(faces))], light))
    for board, x in enumerate(range(0, _LENGTH, 150)):
        box(picture, x, _TOUCHLINE - 30, 150, 30, _WHITE if board % 2 else (24, 48, 96))
        words, ink = ("SUMMER CUP", _BRIGHT[0]) if board % 2 else ("FINAL DAY", _WHITE)
        text(picture, words, (x + 75, _TOUCHLINE - 9), 18, ink, centred=True)
    box(picture, 0, _TOUCHLINE, _LENGTH, HEIGHT, (70, 148, 68))
    for x in range(0, _LENGTH, 120):
        near = [_LENGTH / 2 + (edge - _LENGTH / 2) * 1.5 for edge in (x + 60, x)]
        polygon(picture, [(x, _TOUCHLINE), (x + 60, _TOUCHLINE), (near[0], HEIGHT), (near[1], HEIGHT)], (58, 130, 60))
    box(picture, 0, _TOUCHLINE + 12, _LENGTH, 2, _WHITE)
    box(picture, _LENGTH / 2 - 1, _TOUCHLINE + 12, 3, HEIGHT, _WHITE)
    oval(picture, (_LENGTH / 2, 290), (220, 50), _WHITE, stroke=2)
    picture[_TOUCHLINE:] = grained(picture[_TOUCHLINE:], 0.16, random)
    return picture


def _ball(picture: np.ndarray, centre: Point, radius: float, turn: float, first_colour: int) -> None:
    for size, light, shift in ((1.0, 0.74, 0.0), (0.9, 1.0, -0.06)):  # a darker rim makes it round
        middle, reach = (centre[0] + shift * radius, centre[1] + shift * radius), radius * size
        oval(picture, middle, (reach, reach), shaded(_WHITE, light))
        for panel in range(3):
            colour = shaded(_BRIGHT[(first_colour + panel) % len(_BRIGHT)], light)
            oval(picture, middle, (reach, reach), colour, turn=turn, arc=(panel * 120, panel * 120 + 60))
    oval(picture, middle, (radius / 6, radius / 6), _WHITE)
