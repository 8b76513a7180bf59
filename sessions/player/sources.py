"""The options with which mpv opens one clip, or two as one picture. Files go by their hashes, in mpv's own folder."""

from collections.abc import Sequence
from fractions import Fraction

from sessions.player.clips import Clip, RawLayout
from sessions.player.layout import Box, around

Options = dict[str, str]

_TURNS = {90: "transpose=cclock", 180: "hflip,vflip", 270: "transpose=clock"}
_HIGHEST_COMMON_RATE = 60


class CannotShow(Exception):
    """The message is for the operator, and names no clip."""


def single(clip: Clip, *, scaled: bool = False) -> Options:
    shape = Fraction(clip.width, clip.height) * (clip.pixel_aspect if scaled else 1)
    tags = [f"dw={shape.numerator}:dh={shape.denominator}", f"colorlevels={'full' if clip.full_range else 'limited'}"]
    if clip.is_untagged:
        tags.append(f"colormatrix={clip.matrix.replace('bt', 'bt.')}")
    return _demuxer(clip) | {"vf": f"format={':'.join(tags)}", "video-unscaled": "no" if scaled else "yes"}


def pair(clips: Sequence[Clip], boxes: Sequence[Box], *, starts_at: float = 0) -> Options:
    """One filter graph joins them frame by frame, so they cannot drift. Each is made RGB by its own colour tags.

    `starts_at` is the time of the left clip's first frame, which its sound goes by. The right clip is read by the graph
    itself, as mpv's options for a raw layout would hold for both.
    """
    left, right = clips
    if (left.hdr, left.has_wide_gamut) != (right.hdr, right.has_wide_gamut):
        raise CannotShow("The two pictures differ in dynamic range or gamut, so one screen cannot show both truly.")
    whole, tick = around(boxes), 1 / _common_rate(clips)
    pixel_format = "gbrp" if max(left.bit_depth, right.bit_depth) == 8 else "gbrp16le"
    widths = boxes[1].left - whole.left, boxes[1].width

    def chain(clip: Clip, box: Box, width: int) -> str:
        size = (box.height, box.width) if clip.rotation % 180 else (box.width, box.height)
        colour = f"in_color_matrix={clip.matrix}:in_range={'pc' if clip.full_range else 'tv'}"
        steps = [
            "setpts=PTS-STARTPTS",
            f"settb={tick}",  # or times that containers round differently would give each frame twice
            f"scale={size[0]}:{size[1]}:{colour}:flags=bicubic+accurate_rnd+full_chroma_int",
            f"format={pixel_format}",
            _TURNS.get(clip.rotation),
            f"pad={width}:{whole.height}:0:{box.top - whole.top}",
        ]
        return ",".join(filter(None, steps))

    movie = f"movie={right.sha256}"
    if right.raw:
        layout = r"\:".join(f"{name}={value}" for name, value in _raw_options(right.raw).items())
        movie += f":f=rawvideo:format_opts='{layout}'"
    sides = [chain(*each) for each in zip(clips, boxes, widths, strict=True)]
    # Then a side that ends early ends the pair, and is noticed. Otherwise its last frame must be held.
    in_lockstep = left.rate == right.rate and all(clip.is_steady for clip in clips)
    joined = f"hstack=shortest={in_lockstep:d},setsar=1,settb=AVTB,setpts=PTS+{starts_at:.6f}/TB"
    graph = f"[vid1]{sides[0]}[l];{movie},{sides[1]}[r];[l][r]{joined}[vo]"
    return _demuxer(left) | {"lavfi-complex": graph, "hwdec": "no", "video-rotate": "no", "video-unscaled": "yes"}


def _common_rate(clips: Sequence[Clip]) -> Fraction:
    """One that has a frame wherever either clip has one, if a screen could show that."""
    rates = [clip.rate for clip in clips if not clip.still] or [Fraction(1)]
    common = rates[0] * (rates[-1] / rates[0]).numerator
    return common if common <= _HIGHEST_COMMON_RATE else max(rates)


def _demuxer(clip: Clip) -> Options:
    """FFmpeg's, which the server judged the clip by. It takes no file for a playlist."""
    if clip.raw is None:
        return {"demuxer": "lavf"}
    layout = ",".join(f"{name}={value}" for name, value in _raw_options(clip.raw).items())
    return {"demuxer": "lavf", "demuxer-lavf-format": "rawvideo", "demuxer-lavf-o": layout}


def _raw_options(raw: RawLayout) -> Options:
    return {"video_size": f"{raw.width}x{raw.height}", "pixel_format": raw.pixel_format, "framerate": str(raw.rate)}
