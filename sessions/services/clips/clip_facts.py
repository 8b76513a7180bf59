"""A clip in words: what it is, and what a coordinator should know before viewers see it."""

from django.template.defaultfilters import filesizeformat

from features.models import Clip
from features.video import VideoInfo
from features.video.pixels import chroma_name, is_rgb
from features.video.recipes import Recipe
from sessions.models import Stimulus, Study
from sessions.services.clips.attaching import Slot

_PLAYED_AS = {
    "original": "The file as it is",
    "rewrapped": "The same bitstream in another container",
    "lossless": "A lossless copy",
}
_LARGE_BYTES = 500 * 2**20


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
    if made := clip.made:
        rows.append(("Made with", str(Recipe.model_validate(made["recipe"]))))
        if made["kbps"] is not None:
            reached = f"{made['kbps']:,.1f} kbit/s, {made['frame_rate']:.3g} frames sent a second"
            rows.append(("Reached", reached + (f", error bursts: {made['bursts']}" if made["bursts"] else "")))
    if clip.playable_how:
        rows.append(("Browsers play", _PLAYED_AS[clip.playable_how]))
    return [*rows, ("SHA-256", clip.sha256)]


def cautions(slot: Slot, study: Study) -> list[str]:
    clip = slot.clip
    if clip is None or (info := clip.info) is None:
        return []
    presentation, found = study.presentation, []
    if info.interlaced:
        found.append("It is interlaced. Browsers show both fields at once, so motion will have combed edges.")
    if info.transfer != "sdr":
        found.append("It is HDR. A browser tone-maps that for most screens; a lab's own player gives more control.")
    if presentation.picture_seconds and info.seconds > presentation.picture_seconds + 0.05:
        found.append(f"Viewers see only its first {presentation.picture_seconds:g} s, the study's picture time.")
    if clip.is_ready and clip.playable_path.exists() and (size := clip.playable_path.stat().st_size) > _LARGE_BYTES:
        found.append(f"The display must load {filesizeformat(size)} for it. Try that on the lab's own equipment.")
    source = slot.scene.clip if isinstance(slot, Stimulus) else None
    if source and (original := source.info):
        if (info.width, info.height) != (original.width, original.height) and not presentation.scale_to_screen:
            found.append(
                f"Its scene is {original.width}×{original.height}. Pictures are shown pixel for pixel, "
                "so viewers will see the two at different sizes."
            )
        if abs(info.seconds - original.seconds) > 0.5:
            found.append(f"It lasts {info.seconds:.1f} s, and its scene {original.seconds:.1f} s.")
    return found
