"""What whoever sets the display up should know of a session's clips on this screen."""

from collections.abc import Sequence
from dataclasses import dataclass

from sessions.player.clips import Clip, can_share_a_screen
from sessions.player.layout import Size, around, fits, lay_out
from sessions.player.wire import Json
from sessions.services.rooms.screens import Screen


@dataclass(frozen=True)
class Cautions:
    cropped: bool = False
    sentences: tuple[str, ...] = ()


def cautions(programme: Json, trials: Sequence[Sequence[Clip | None]], window: Size, screen: Screen) -> Cautions:
    shown = {
        tuple(filter(None, (slots[slot] for slot in phase.get("slots", ()))))
        for trial, slots in zip(programme["trials"], trials, strict=False)
        for phase in trial["phases"]
    } - {()}
    clips = {clip for together in shown for clip in together}
    layouts = [lay_out(together, window, scaled=programme["scale_to_screen"]) for together in shown]
    too_large = sorted({around(boxes)[2:] for boxes in layouts if not fits(boxes)})
    rates = sorted({clip.rate for clip in clips if not clip.still})
    sentences = [
        f"Pictures of {width}×{height} do not fit {window[0]}×{window[1]} pixel for pixel, and will be cropped."
        for width, height in too_large
    ]
    sentences += [
        f"Clips of {float(rate):.5g} frames a second will judder: that does not divide the screen's "
        f"{screen.hertz:.5g} Hz. Set the screen to a multiple of it."
        for rate in rates
        if screen.judders_at(rate)
    ]
    if rates and not screen.hertz:
        sentences.append("mpv cannot tell the screen's refresh rate, so it is not known whether clips will judder.")
    if any(clip.hdr for clip in clips):
        sentences.append("Some clips are HDR. Unless the screen and mpv's output pass HDR on, mpv maps them to SDR.")
    if not all(map(can_share_a_screen, shown)):
        sentences.append("The sides of some pairs differ in dynamic range or gamut, so those trials will fail.")
    return Cautions(bool(too_large), tuple(sentences))
