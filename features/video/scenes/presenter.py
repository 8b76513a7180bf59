"""Head and shoulders before a bookcase: little motion, and a face to judge."""

import math

import cv2
import numpy as np

from features.video.drawing import box, gradient, grained, line, oval, polygon, shaded, text
from features.video.scenes.stage import HEIGHT, WIDTH, Painter

_SKIN, _HAIR, _JACKET, _LIPS = (226, 172, 136), (62, 38, 30), (36, 84, 104), (182, 88, 84)
_SPINES = [(168, 64, 56), (226, 180, 90), (60, 104, 120), (232, 224, 206), (84, 122, 86), (52, 58, 86)]


def prepare() -> Painter:
    room = _room(np.random.default_rng(1))

    def paint(seconds: float) -> np.ndarray:
        picture = room.copy()
        sway = 5 * math.sin(seconds * 1.7)
        head = (322 + sway + 4 * math.sin(seconds * 2.9), 142 + 3 * math.sin(seconds * 4.3))
        oval(picture, (head[0], head[1] + 8), (72, 92), _HAIR)
        _body(picture, 322 + sway, seconds)
        _face(picture, *head, seconds)
        box(picture, 28, 296, 5, 40, (236, 168, 60))
        box(picture, 33, 296, 160, 40, (24, 32, 44))
        text(picture, "Evening report", (44, 314), 15, (245, 245, 245))
        text(picture, "Live from the studio", (44, 329), 11, (176, 190, 204))
        return picture

    return paint


def _room(random: np.random.Generator) -> np.ndarray:
    room = gradient(WIDTH, HEIGHT, (214, 204, 188), (176, 164, 150))
    box(room, 38, 26, 164, 194, (244, 240, 232))
    room[34:212, 46:194] = gradient(148, 178, (126, 178, 226), (224, 236, 240))
    for x in range(46, 190, 21):
        top = int(random.integers(130, 186))
        box(room, x, top, min(19, 194 - x), 212 - top, shaded((150, 170, 192), random.uniform(0.85, 1.1)))
    box(room, 117, 30, 6, 186, (244, 240, 232))
    box(room, 42, 112, 156, 5, (244, 240, 232))
    box(room, 452, 0, 188, HEIGHT, (84, 58, 42))
    for shelf in range(76, HEIGHT + 76, 80):
        x = 462
        while x < WIDTH:
            width, height = int(random.integers(7, 16)), int(random.integers(44, 66))
            box(room, x, shelf - height, width, height, _SPINES[random.integers(len(_SPINES))])
            box(room, x + 1, shelf - height + 9, width - 2, 3, (226, 206, 150))
            x += width + 1
        box(room, 452, shelf, 188, 8, (140, 100, 68))
    box(room, 452, 0, 8, HEIGHT, (140, 100, 68))
    for _ in range(46):
        angle, reach = random.uniform(-2.7, -0.45), random.uniform(25, 92)
        leaf = (96 + reach * math.cos(angle) * 0.8, 306 + reach * math.sin(angle))
        oval(room, leaf, (19, 7), shaded((62, 122, 72), random.uniform(0.65, 1.3)), turn=math.degrees(angle))
    polygon(room, [(66, 296), (126, 296), (118, 360), (74, 360)], (178, 104, 72))
    return grained(cv2.GaussianBlur(room, (0, 0), 0.9), 0.03, random)


def _body(picture: np.ndarray, x: float, seconds: float) -> None:
    oval(picture, (x, 352), (132, 116), _JACKET)
    for offset in range(-120, 121, 8):
        top = 352 - 116 * math.sqrt(1 - (offset / 132) ** 2)
        line(picture, [(x + offset, top + 2), (x + offset * 1.03, 360)], shaded(_JACKET, 1.22))
    polygon(picture, [(x - 38, 238), (x + 38, 238), (x + 12, 360), (x - 12, 360)], (238, 234, 226))
    polygon(picture, [(x - 21, 196), (x + 21, 196), (x + 25, 242), (x, 274), (x - 25, 242)], shaded(_SKIN, 0.88))
    for side in (-1, 1):
        lapel = [(34, 234), (60, 276), (44, 286), (52, 298), (8, 364)]
        polygon(picture, [(x + side * across, down) for across, down in lapel], shaded(_JACKET, 0.72))
    hand = (x + 112 + 12 * math.sin(seconds * 3.1), 318 - 26 * math.sin(seconds * 1.9))
    line(picture, [(x + 104, 410), (hand[0], hand[1] + 30)], shaded(_JACKET, 0.8), 36)
    oval(picture, hand, (17, 20), _SKIN)
    for across, up in ((-29, 10), (-13, 37), (-2, 42), (9, 39), (19, 30)):
        line(picture, [(hand[0] + across / 2, hand[1] - up / 4), (hand[0] + across, hand[1] - up)], _SKIN, 7)


def _face(picture: np.ndarray, x: float, y: float, seconds: float) -> None:
    oval(picture, (x, y + 4), (53, 68), shaded(_SKIN, 0.92))
    oval(picture, (x - 4, y + 3), (48, 66), _SKIN)
    oval(picture, (x - 22, y - 44), (48, 25), _HAIR, turn=-32)
    oval(picture, (x + 32, y - 42), (40, 19), _HAIR, turn=48)
    for strand in range(4):
        oval(
            picture,
            (x - 16, y - 36),
            (46 - 5 * strand, 34 - 6 * strand),
            shaded(_HAIR, 1.6),
            turn=-32,
            arc=(200, 300),
            stroke=1,
        )
    x += 3 * math.sin(seconds * 1.3)  # the features move against the head as it turns
    brow = y - 17 - 2 * max(0, math.sin(seconds * 2.3))
    for side in (-1, 1):
        eye = (x + side * 21, y - 2)
        oval(picture, (x + side * 30, y + 24), (11, 7), (228, 158, 130))
        oval(picture, (eye[0], brow + 3), (12, 4), _HAIR, arc=(200, 340), stroke=2)
        if (seconds + 0.6) % 1.9 < 0.13:
            oval(picture, eye, (10, 3), _HAIR, arc=(0, 180), stroke=2)
            continue
        oval(picture, eye, (10, 5.5), (250, 248, 244))
        oval(picture, eye, (4.8, 4.8), (70, 96, 84))
        oval(picture, eye, (2.2, 2.2), (16, 16, 16))
        oval(picture, (eye[0] - 1.6, eye[1] - 1.6), (0.8, 0.8), (255, 255, 255))
        oval(picture, eye, (10.5, 5.5), _HAIR, arc=(180, 360), stroke=2)
    oval(picture, (x, y + 19), (7, 4), shaded(_SKIN, 0.76), arc=(10, 170), stroke=2)
    gape = 1.5 + 8 * abs(math.sin(seconds * 9) * math.sin(seconds * 3.7 + 1))
    mouth, across = (x, y + 39), 17 - gape / 3
    oval(picture, mouth, (across + 2, gape + 3.5), _LIPS, arc=(0, 180))
    oval(picture, mouth, (across + 2, 3), _LIPS)
    oval(picture, mouth, (across - 1, gape), (84, 28, 34), arc=(0, 180))
    oval(picture, mouth, (across - 4, min(gape - 1, 2.5)), (250, 248, 244), arc=(0, 180))
