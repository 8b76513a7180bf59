"""Clips that say on the screen which frame they are at, and whether any pixel has moved or changed."""

import hashlib
import threading
import time
from contextlib import contextmanager
from fractions import Fraction

import av
import numpy as np

from features.video import probe
from features.video.pixels import frame_of, plane_sizes
from sessions.player.clips import Clip

GREY = 128
LOUDNESS = 9000
LOSSLESS = {
    "libx264": {"qp": "0"},
    "libx265": {"x265-params": "lossless=1:log-level=none"},
    "libvpx-vp9": {"lossless": "1"},
}


def chart(number, size=(96, 54), seed=0):
    """Grey levels on the screen: fixed noise, under a row of eight blocks that spell the frame's number."""
    width, height = size
    levels = np.random.default_rng(seed).integers(40, 216, (height, width)).astype(float)
    levels[:8, :64] = np.repeat([225 if number >> bit & 1 else 30 for bit in range(8)], 8)
    return levels


def number_in(picture):
    return sum(int(picture[4, 8 * bit + 4, 1] > GREY) << bit for bit in range(8))


def write_chart(
    path, codec="rawvideo", pixel_format="yuv420p", *, size=(96, 54), frames=5, rate=25, seed=0, **peculiar
):
    """`peculiar` may give `first_second`, `chroma`, `rotation`, `options`, `sound_seconds`, and the codec's tags."""
    first, chroma = peculiar.pop("first_second", 0) * rate, peculiar.pop("chroma", (128, 128))
    rotation, sound_seconds = peculiar.pop("rotation", 0), peculiar.pop("sound_seconds", 0)
    options = LOSSLESS.get(codec, {}) | peculiar.pop("options", {})
    scale, kind = (4, "<u2") if "10" in pixel_format else (1, np.uint8)
    with av.open(str(path), "w", options={"strict": "-1"}) as container:
        stream = container.add_stream(codec, rate=Fraction(rate), options=options)
        for name, value in {"width": size[0], "height": size[1], "pix_fmt": pixel_format, **peculiar}.items():
            setattr(stream.codec_context, name, value)
        if rotation:
            stream.set_display_rotation(rotation)
        sound = container.add_stream("pcm_s16le", rate=48000, layout="mono") if sound_seconds else None
        for number in range(frames):
            levels = chart(number, size, seed)
            luma = levels if peculiar.get("color_range") == 2 else 16 + levels * 219 / 255
            colour_size = plane_sizes(pixel_format, *size)[1][::-1]
            planes = [np.rint(luma * scale), *(np.full(colour_size, each * scale) for each in chroma)]
            frame = frame_of([plane.astype(kind) for plane in planes], pixel_format)
            frame.pts, frame.time_base = round(first) + number, 1 / Fraction(rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
        if sound:
            square_wave = np.resize(np.int16([LOUDNESS] * 48 + [-LOUDNESS] * 48), (1, 960))
            for start in range(0, round(48000 * sound_seconds), 960):
                frame = av.AudioFrame.from_ndarray(square_wave, format="s16", layout="mono")
                frame.sample_rate, frame.pts = 48000, start
                container.mux(sound.encode(frame))
    return path


def told(path, raw=None):
    """As the server would tell of that file."""
    content = path.read_bytes()
    file = {"sha256": hashlib.sha256(content).hexdigest(), "size": len(content), "raw": raw and raw.as_json()}
    return Clip(**file, **probe(path, raw).as_json())


def cut(shot, box):
    left, top, width, height = box
    return shot[top : top + height, left : left + width]


def shows_chart(shot, box, seed=0, tolerance=1):
    """A level may be one off, as video's 220 levels are spread over the screen's 256."""
    picture = cut(shot, box)
    return np.abs(picture - np.rint(chart(number_in(picture), box[2:], seed))[..., None]).max() <= tolerance


def is_grey_around(shot, *boxes):
    rest = shot.copy()
    for box in boxes:
        cut(rest, box)[:] = GREY
    return (rest == GREY).all()


@contextmanager
def filming(xvfb, every_seconds=0.006):
    """Gives a list that fills with (time, screenshot), one for each change."""
    film, done = [], threading.Event()

    def run():
        while not done.wait(every_seconds):
            shot = xvfb.screenshot()
            if not film or not np.array_equal(shot, film[-1][1]):
                film.append((time.time(), shot))

    camera = threading.Thread(target=run)
    camera.start()
    try:
        yield film
    finally:
        done.set()
        camera.join()
