"""The options with which mpv opens one clip, or two as one picture. Files go by their hashes, in mpv's own folder."""

from collections.abc import Sequence
from fractions import Fraction

from sessions.player.clips import Clip, RawLayout, can_share_a_screen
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
    # Outputs that draw in software would convert between these, which a graphics card, a pair and a browser do not.
    if clip.has_usual_primaries:
        tags.append("primaries=bt.709")
    if clip.has_usual_transfer and not clip.still:
        tags.append("gamma=bt.1886")
    # The server judged the first video track, where mpv would take the one that is marked as the default.
    return _demuxer(clip) | {"vid": "1", "vf": f"format={':'.join(tags)}", "video-unscaled": "no" if scaled else "yes"}


def composed(clips: Sequence[Clip], boxes: Sequence[Box], canvas: Box, *, starts_at: float = 0) -> Options:
    """One picture of the size of `canvas`, in which each clip is made RGB by its own colour tags and put in its box.

    One filter graph joins a pair frame by frame, so it cannot drift. `starts_at` is then the time of the left clip's
    first frame, which its sound goes by.
    """
    if not can_share_a_screen(clips):
        raise CannotShow("The two pictures differ in dynamic range or gamut, so one screen cannot show both truly.")
    options = _demuxer(clips[0]) | {"hwdec": "no", "video-rotate": "no", "video-unscaled": "yes"}
    pixel_format, surround = "gbrp" if all(clip.bit_depth == 8 for clip in clips) else "gbrp16le", ""
    if canvas != around(boxes):
        # For outputs that draw in software: in their own format, which swscale only copies and zimg would convert.
        pixel_format, surround = "bgr0", f",{_padded(around(boxes), canvas)}"
        options["sws-allow-zimg"] = "no"
    sides = [_in_rgb(clip, box, pixel_format) for clip, box in zip(clips, boxes, strict=True)]
    pictures = f"[vid1]{sides[0]}" if len(clips) == 1 else _joined(clips, boxes, sides, starts_at)
    return options | {"lavfi-complex": f"{pictures}{surround},setsar=1[vo]"}


def _in_rgb(clip: Clip, box: Box, pixel_format: str) -> str:
    width, height = (box.height, box.width) if clip.rotation % 180 else (box.width, box.height)
    colour = f"in_color_matrix={clip.matrix}:in_range={'pc' if clip.full_range else 'tv'}"
    scale = f"scale={width}:{height}:{colour}:flags=bicubic+accurate_rnd+full_chroma_int"
    return ",".join(filter(None, (scale, f"format={pixel_format}", _TURNS.get(clip.rotation))))


def _padded(box: Box, canvas: Box) -> str:
    return f"pad={canvas.width}:{canvas.height}:{box.left - canvas.left}:{box.top - canvas.top}:color=0x808080"


def _joined(clips: Sequence[Clip], boxes: Sequence[Box], sides: Sequence[str], starts_at: float) -> str:
    """The graph itself reads the right clip, as mpv's options for a raw layout would hold for both."""
    left, right = clips
    movie = rf"movie={right.sha256}:streams='V\:0'"
    if right.raw:
        layout = r"\:".join(f"{name}={value}" for name, value in _raw_options(right.raw).items())
        movie += f":f=rawvideo:format_opts='{layout}'"
    whole = around(boxes)
    halves = whole._replace(width=boxes[1].left - whole.left), whole._replace(left=boxes[1].left, width=boxes[1].width)
    # On one grid of times, or those that containers round differently would give each frame twice.
    timed = f"setpts=PTS-STARTPTS,settb={1 / _common_rate(clips)}"
    first, second = (
        f"{timed},{side},{_padded(box, half)}" for side, box, half in zip(sides, boxes, halves, strict=True)
    )
    # Then a side that ends early ends the pair, and is noticed. Otherwise its last frame must be held.
    in_lockstep = left.rate == right.rate and all(clip.is_steady for clip in clips)
    stacked = f"hstack=shortest={in_lockstep:d},settb=AVTB,setpts=PTS+{starts_at:.6f}/TB"
    return f"[vid1]{first}[l];{movie},{second}[r];[l][r]{stacked}"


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
