"""Tiny clips with known sound, written and read with PyAV alone."""

from fractions import Fraction

import av
import numpy as np

from tests.features.video.samples import known_frame

RATE = 48000


def known_sound(seconds, channels=2, rate=RATE):
    """A rising tone, another on each channel, so that no stretch of it is like any other."""
    time = np.arange(round(seconds * rate))[:, None] / rate
    return np.rint(9000 * np.sin(2 * np.pi * (300 + 170 * np.arange(channels) + 900 * time) * time)).astype(np.int16)


def write_with_sound(
    path,
    codec="libx264",
    sound_codec="pcm_s16le",
    *,
    size=(64, 48),
    frames=10,
    first=0,
    picture_at=0,
    sound_at=0,
    sound_seconds=None,
    layout="stereo",
    rate=RATE,
    pixel_format="yuv420p",
):
    """25 frames a second. Without a `sound_codec` it is silent."""
    with av.open(str(path), "w", options={"strict": "-2"}) as container:
        video = container.add_stream(codec, rate=25, width=size[0], height=size[1], pix_fmt=pixel_format)
        audio = sound_codec and container.add_stream(sound_codec, rate=rate, layout=layout, options={"strict": "-2"})
        for index in range(frames):
            frame = known_frame(first + index, *size, pixel_format)
            frame.pts, frame.time_base = round(picture_at * 25) + index, Fraction(1, 25)
            container.mux(video.encode(frame))
        container.mux(video.encode())
        if audio:
            samples = known_sound(sound_seconds or frames / 25, av.AudioLayout(layout).nb_channels, rate)
            for start in range(0, len(samples), 960):
                block = av.AudioFrame.from_ndarray(samples[start : start + 960].reshape(1, -1), "s16", layout)
                block.sample_rate, block.pts, block.time_base = rate, round(sound_at * rate) + start, Fraction(1, rate)
                container.mux(audio.encode(block))
            container.mux(audio.encode())
    return path


def heard(path):
    """A row for each moment, on the scale of 16 bits."""
    with av.open(str(path)) as container:
        resampler = av.AudioResampler("dbl")
        frames = [each for frame in container.decode(audio=0) for each in resampler.resample(frame)]
    return np.concatenate([frame.to_ndarray().reshape(frame.samples, -1) for frame in frames]) * 2**15


def starts(path):
    """When the first picture and the first sound are stamped."""
    times = []
    for kind in ("video", "audio"):
        with av.open(str(path)) as container:
            times += [next(container.decode(**{kind: 0})).time] if getattr(container.streams, kind) else []
    return times


def cut_by_edit_list(source, target, frames):
    """As `ffmpeg -ss … -c copy` cuts: the first frames stay in the file, for the decoder alone."""
    with av.open(str(source)) as whole, av.open(str(target), "w") as cut:
        stream = whole.streams.video[0]
        copy, shift = cut.add_stream_from_template(stream), round(frames / 25 / stream.time_base)
        for packet in whole.demux(stream):
            if packet.size:
                packet.pts, packet.dts, packet.stream = packet.pts - shift, packet.dts - shift, copy
                cut.mux(packet)
    return target


# Name, codec, the sound's codec, other arguments, and how a browser gets it.
FILES_WITH_SOUND = [
    ("a.mp4", "libx264", "aac", {}, "original"),
    ("a.mp4", "libx264", "ac3", {"layout": "5.1(side)"}, "rewrapped"),
    ("a.mov", "libx264", "pcm_s24le", {"rate": 96000}, "rewrapped"),
    ("a.mkv", "libvpx-vp9", "flac", {"layout": "mono", "rate": 44100}, "rewrapped"),
    ("a.mkv", "libvpx", "pcm_s16le", {}, "rewrapped"),
    ("a.avi", "mpeg4", "pcm_s16le", {}, "lossless"),
    ("a.mkv", "ffv1", "pcm_s16le", {"size": (65, 47)}, "lossless"),
    ("a.mov", "png", "alac", {"pixel_format": "rgb24"}, "lossless"),
]
