"""Writing the video: lossless H.264 and FLAC in MP4, whose times are exact at any frame rate."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import repeat
from pathlib import Path

import av
import numpy as np
from av.video.frame import PictureType

from features.video.container import VideoError
from features.video.decode import at_rate, timed_frames
from features.video.encode import LOSSLESS_H264, Progress, add_video, new_container, no_progress
from features.video.info import VideoInfo
from features.video.pixels import Planes, frame_of
from features.video.tape.cards import draw_card
from features.video.tape.cues import Cue, Footage, Tone, frame_spans
from features.video.tape.format import card_in_tape_colours, centred, in_tape_colours

SAMPLE_RATE = 48000
_LEVEL = 0.1  # −20 dBFS, the usual line-up level
_RAMP_SECONDS = 0.005  # a tone that starts or stops at once clicks


def render_tape(cues: Sequence[Cue], tape: VideoInfo, path: Path, *, progress: Progress = no_progress) -> None:
    """`tape` comes from `tape_format`. Each cue fills its `frame_spans` and starts on a key frame."""
    spans = frame_spans(cues, tape.rate)
    grey = card_in_tape_colours(draw_card(Cue(0), tape.width, tape.height), tape)
    with new_container(path, index_first=False) as container:
        video = add_video(container, tape, "libx264", tape.pixel_format, LOSSLESS_H264 | {"forced-idr": "1"})
        sound = container.add_stream("flac", rate=SAMPLE_RATE, layout="stereo", format="s16")
        for cue, span in zip(cues, spans, strict=True):
            for number, frame in zip(span, _frames(cue, tape, grey), strict=False):
                progress(number / spans[-1].stop)
                frame.pts, frame.time_base = number, 1 / tape.rate
                frame.pict_type = PictureType.I if number == span.start else PictureType.NONE
                container.mux(video.encode(frame))
                container.mux(sound.encode(_sound(cue.tone, span, number, tape.rate)))
        container.mux(video.encode(None))
        container.mux(sound.encode(None))


def _frames(cue: Cue, tape: VideoInfo, grey: Planes) -> Iterator[av.VideoFrame]:
    """Without end: the cue's span says how many are wanted."""
    if cue.footage is None:
        card = card_in_tape_colours(draw_card(cue, tape.width, tape.height), tape)
        return repeat(frame_of(card, tape.pixel_format))
    return at_rate(_footage(cue.footage, tape, grey), tape.rate, last_seconds=math.inf)


def _footage(footage: Footage, tape: VideoInfo, grey: Planes) -> Iterator[tuple[float, av.VideoFrame]]:
    try:
        for seconds, frame in timed_frames(footage.path, footage.raw):
            planes = centred(in_tape_colours(frame, footage.info, tape), grey, tape)
            yield seconds, frame_of(planes, tape.pixel_format)
    except VideoError as error:
        raise VideoError(footage.name, error.cause) from error


def _sound(tone: Tone | None, span: range, number: int, rate: Fraction) -> av.AudioFrame:
    """The samples that go with one frame."""
    start, first, end, stop = (round(n * SAMPLE_RATE / rate) for n in (span.start, number, number + 1, span.stop))
    wave = np.zeros(end - first)
    if tone:
        seconds = np.arange(first - start, end - start) / SAMPLE_RATE
        length = min(tone.seconds, (stop - start) / SAMPLE_RATE)
        envelope = (np.minimum(seconds, length - seconds) / _RAMP_SECONDS).clip(0, 1)
        wave = _LEVEL * envelope * np.sin(2 * np.pi * tone.hertz * seconds)
    both_sides = np.rint(wave * 32767).astype(np.int16).repeat(2)[None]
    frame = av.AudioFrame.from_ndarray(both_sides, format="s16", layout="stereo")
    frame.sample_rate, frame.pts, frame.time_base = SAMPLE_RATE, first, Fraction(1, SAMPLE_RATE)
    return frame
