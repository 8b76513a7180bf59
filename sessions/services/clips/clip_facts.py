"""A clip in words."""

from django.template.defaultfilters import filesizeformat

from features.models import Clip
from features.video import VideoInfo
from features.video.pixels import chroma_name, is_rgb
from features.video.recipes import Recipe

_PLAYED_AS = {
    "original": "The file as it is",
    "rewrapped": "The same bitstream in another container",
    "lossless": "A lossless copy",
}


def picture_format(info: VideoInfo) -> str:
    samples = "RGB" if is_rgb(info.pixel_format) else ":".join(chroma_name(info.pixel_format))
    parts = [f"{info.width}×{info.height}", samples, f"{info.bit_depth} bits"]
    parts.append("full range" if info.full_range else "limited range")
    return ", ".join(parts + ([info.transfer.upper()] if info.transfer != "sdr" else []))


def facts(clip: Clip) -> list[tuple[str, str]]:
    rows = [("File", f"{clip.name} ({filesizeformat(clip.size)})")]
    if info := clip.info:
        rows.append(("Picture", picture_format(info)))
        length = f"{info.seconds:.2f} s, {info.frames} frames at {float(info.rate):.4g} a second"
        rows.append(("Length", "A still" if info.still else length))
        if not clip.made:
            rows.append(("Coding", info.codec + (f", {info.kbps:,.0f} kbit/s" if info.kbps else "")))
        if not info.still and info.has_sound is not None:
            rows.append(("Sound", "Yes" if info.has_sound else "None"))
    if made := clip.made:
        rows.append(("Made with", str(Recipe.model_validate(made["recipe"]))))
        if made["kbps"] is not None:
            reached = f"{made['kbps']:,.1f} kbit/s, {made['frame_rate']:.3g} frames sent a second"
            rows.append(("Reached", reached + (f", error bursts: {made['bursts']}" if made["bursts"] else "")))
    if clip.playable_how:
        rows.append(("Browsers play", _PLAYED_AS[clip.playable_how]))
    return [*rows, ("SHA-256", clip.sha256)]
