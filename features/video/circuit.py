"""Putting a scene through a recipe. What comes out has the scene's size, rate, length, depth, tags and sound."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, repeat
from pathlib import Path

import av
import cv2
import numpy as np

from features.errors import InputError
from features.video.channel import ENCODERS, TEN_BIT_CODECS, Channel, encoder_options
from features.video.decode import at_rate, steady_frames
from features.video.encode import (
    Progress,
    add_video,
    evenly_timed,
    new_container,
    no_progress,
    tag_like,
    with_suffix,
    write_lossless,
    write_png,
)
from features.video.info import RawFormat, VideoInfo
from features.video.pixels import Planes, at_depth, chroma_name, frame_of, planar_format, planes_of, resized
from features.video.playable import same_colours_in_every_codec, still_as_rgb
from features.video.probing import probe
from features.video.recipes import CODEC_NAMES, Recipe
from features.video.sound_track import Sound, SoundCopy, sound_of

# A still is fed to the circuit for this long, as on a real one, and the picture that it settles on is kept.
_STILL_SECONDS = 1.0


@dataclass(frozen=True)
class Made:
    path: Path
    kbps: float | None  # the rate reached on the line; None without a codec
    frame_rate: float  # the frames sent in a second, after any that were skipped
    bursts: int


def make_stimulus(
    scene: Path,
    recipe: Recipe,
    stem: Path,
    raw: RawFormat | None = None,
    *,
    salt: int = 0,
    progress: Progress = no_progress,
) -> Made:
    """Writes `stem` plus a suffix, in a form that browsers play. `salt` gives each scene its own noise and errors."""
    info = probe(scene, raw)
    sound = sound_of(scene, info)
    frames = steady_frames(scene, info, raw)
    source: Iterable[Planes] = map(planes_of, frames)
    still = next(frames) if info.still else None
    if still is not None:
        count = round(info.rate * _STILL_SECONDS) if recipe.codec else 1
        info = replace(info, frames=count, seconds=float(count / info.rate))
        source = repeat(planes_of(still), count)
    noise, errors = np.random.default_rng([recipe.seed, salt]).spawn(2)
    coded = _coded_format(info, recipe)
    sent = (
        _to_coded(_impaired(planes, recipe, info, noise), info, coded)
        for planes in _thinned(source, info, coded, progress)
    )
    try:
        if _plays_as_coded(recipe, info, coded):
            return _keep_bitstream(with_suffix(stem, ".mp4"), recipe, coded, sent, sound)
        return _keep_output(stem, recipe, info, coded, sent, Channel(recipe, coded, errors), still, sound)
    except av.FFmpegError as error:
        if isinstance(error, OSError) or recipe.codec is None:
            raise
        raise InputError(
            f"{CODEC_NAMES[recipe.codec]} cannot code {coded.width}×{coded.height} at {float(coded.rate):.4g} frames/s "
            f"with this recipe ({error.strerror}). Try another size or bit rate."
        ) from error


def _coded_format(info: VideoInfo, recipe: Recipe) -> VideoInfo:
    """The pictures as they go down the line."""
    width, height = recipe.width, recipe.height
    if width is None and height is None:
        width, height = info.width, info.height
        if recipe.codec:  # padded, not scaled
            width, height = width + width % 2, height + height % 2
    width = width or max(2, round(info.width * (height or 0) / info.height / 2) * 2)
    height = height or max(2, round(info.height * width / info.width / 2) * 2)

    slower = max(Fraction(1), info.rate / Fraction(recipe.frame_rate or info.rate).limit_denominator(1001))
    if abs(slower / round(slower) - 1) < 0.005:  # 15 of 29.97 means every second frame
        slower = Fraction(round(slower))
    depth = info.bit_depth
    if recipe.codec:
        depth = 10 if depth > 8 and recipe.codec in TEN_BIT_CODECS else 8
    return replace(
        info,
        width=width,
        height=height,
        rate=info.rate / slower,
        frames=math.floor((info.steady_count - 1) / slower) + 1,
        bit_depth=depth,
        pixel_format=planar_format("420" if recipe.codec else chroma_name(info.pixel_format), depth),
    )


def _thinned(source: Iterable[Planes], info: VideoInfo, coded: VideoInfo, progress: Progress) -> Iterator[Planes]:
    sent = 0
    for tick, planes in enumerate(source):
        progress(tick / info.steady_count)
        if tick * coded.rate >= sent * info.rate:
            sent += 1
            yield planes


def _impaired(planes: Planes, recipe: Recipe, info: VideoInfo, random: np.random.Generator) -> Planes:
    if recipe.blur:
        planes = [
            cv2.GaussianBlur(
                samples,
                (0, 0),
                sigmaX=recipe.blur * samples.shape[1] / info.width,
                sigmaY=recipe.blur * samples.shape[0] / info.height,
            )
            for samples in planes
        ]
    if recipe.noise_db is not None:
        top = 2**info.bit_depth - 1
        black_to_white = top if info.full_range else 219 << info.bit_depth - 8
        noise = random.standard_normal(planes[0].shape, np.float32) * (black_to_white * 10 ** (recipe.noise_db / 20))
        planes = [np.rint(planes[0] + noise).clip(0, top).astype(planes[0].dtype), *planes[1:]]
    return planes


def _is_padded(info: VideoInfo, coded: VideoInfo) -> bool:
    return (coded.width - info.width, coded.height - info.height) == (info.width % 2, info.height % 2)


def _to_coded(planes: Planes, info: VideoInfo, coded: VideoInfo) -> Planes:
    if _is_padded(info, coded):
        luma = np.pad(planes[0], ((0, info.height % 2), (0, info.width % 2)), "edge")
        planes = [luma, *planes[1:]]
    elif info.interlaced and coded.height < info.height:  # a circuit of fewer lines takes one field
        planes = [samples[::2] for samples in planes]
    return resized(at_depth(planes, info.bit_depth, coded.bit_depth), coded.pixel_format, coded.width, coded.height)


def _from_coded(planes: Planes, coded: VideoInfo, shown: VideoInfo) -> Planes:
    if _is_padded(shown, coded):
        planes = [planes[0][: shown.height, : shown.width], *planes[1:]]
    return resized(at_depth(planes, coded.bit_depth, shown.bit_depth), shown.pixel_format, shown.width, shown.height)


def _plays_as_coded(recipe: Recipe, info: VideoInfo, coded: VideoInfo) -> bool:
    """Then the bitstream is kept, at a hundredth of the size of its decoded pictures."""
    same = all(getattr(coded, key) == getattr(info, key) for key in ("width", "height", "rate", "bit_depth"))
    plays = recipe.codec == "h264" or (recipe.codec in ("vp9", "av1") and same_colours_in_every_codec(info))
    return same and plays and not (recipe.bursts_per_second or info.still)


def _keep_bitstream(path: Path, recipe: Recipe, coded: VideoInfo, sent: Iterable[Planes], sound: Sound | None) -> Made:
    with new_container(path) as container:
        codec = ENCODERS[recipe.codec or "h264"]
        stream = add_video(container, coded, codec, coded.pixel_format, encoder_options(recipe, coded))
        sound_copy = SoundCopy(container, sound)
        for seconds, planes in evenly_timed(sent, coded.rate):
            container.mux(stream.encode(frame_of(planes, coded.pixel_format)))
            sound_copy.keep_up(seconds)
        container.mux(stream.encode(None))
        sound_copy.finish()
    return Made(path, probe(path).kbps, float(coded.rate), 0)


def _keep_output(
    stem: Path,
    recipe: Recipe,
    info: VideoInfo,
    coded: VideoInfo,
    sent: Iterable[Planes],
    channel: Channel,
    still: av.VideoFrame | None,
    sound: Sound | None,
) -> Made:
    shown = replace(info, pixel_format=planar_format(chroma_name(coded.pixel_format), info.bit_depth))
    received: Iterable[tuple[int, Planes]] = enumerate(sent)
    if recipe.codec:
        decoded = channel.carry(frame_of(planes, coded.pixel_format) for planes in sent)
        # After a burst, a decoder may believe in another size or format. A real one shows the last good picture.
        layout = (coded.width, coded.height, coded.pixel_format)
        received = ((f.pts or 0, planes_of(f)) for f in decoded if (f.width, f.height, f.format.name) == layout)
    timed = ((float(number / coded.rate), _from_coded(planes, coded, shown)) for number, planes in received)
    output = islice(at_rate(timed, info.rate, last_seconds=math.inf), info.steady_count)

    if still is not None:
        frame = frame_of(next(islice(output, info.steady_count - 1, None)), shown.pixel_format)
        tag_like(frame, info)
        path = write_png(stem, _painted_over(still_as_rgb(still, info), still_as_rgb(frame, info)))
    else:
        path = write_lossless(stem, shown, evenly_timed(output, info.rate), sound)
    if not recipe.codec:
        return Made(path, None, float(coded.rate), 0)
    return Made(path, channel.bits / info.seconds / 1000, channel.frames_sent / info.seconds, channel.bursts)


def _painted_over(original: av.VideoFrame, picture: av.VideoFrame) -> av.VideoFrame:
    """The original's frame carries its colour profile and orientation, which a browser must apply to both alike."""
    original.make_writable()
    target, source = (
        np.frombuffer(memoryview(frame.planes[0]), np.uint8).reshape(frame.height, -1) for frame in (original, picture)
    )
    used = min(target.shape[1], source.shape[1])  # each row's pixels, and perhaps some padding
    target[:, :used] = source[:, :used]
    return original
