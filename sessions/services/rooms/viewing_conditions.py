"""A room's viewing conditions in words, for its page and for reports."""

from sessions.models import Room


def conditions_in_words(room: Room) -> list[tuple[str, str]]:
    """A label and a text for each condition that was recorded."""
    known = room.conditions
    lines = {label: _joined(known, *parts) for label, parts in _LINES.items()}
    if known.get("peak_luminance") and "wall_luminance" in known:
        lines["Wall behind the display"] += f", {known['wall_luminance'] / known['peak_luminance']:.0%} of peak"
    return [(label, text) for label, text in lines.items() if text]


_LINES = {
    "Display": ("{display}", "{diagonal_inches:g} inches", "{screen_width} × {screen_height}"),
    "Picture height": ("{picture_height_cm:g} cm",),
    "Viewing distance": ("{distance_heights:g} picture heights", "{distance_cm} cm"),
    "Peak white": ("{peak_luminance:g} cd/m²",),
    "Black": ("{black_luminance:g} cd/m²",),
    "Wall behind the display": ("{wall_luminance:g} cd/m²",),
    "Lighting": ("{lighting}", "{illuminance:g} lux at the seats"),
}


def _joined(known: dict[str, object], *parts: str) -> str:
    filled = []
    for part in parts:
        try:
            filled.append(part.format_map(known))
        except KeyError:
            continue
    return ", ".join(filled)
