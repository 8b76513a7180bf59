"""Test patterns for setting up a room's display, as rectangles in hundredths of the screen."""

from dataclasses import dataclass

from features.errors import InputError
from sessions.models import Room, Session, Station
from sessions.services.rooms.pairing import stations_of
from sessions.services.rooms.room_news import tell_devices


@dataclass(frozen=True)
class Patch:
    x: float
    y: float
    width: float
    height: float
    signal: tuple[float, float, float]  # red, green and blue, in per cent of peak

    @property
    def colour(self) -> str:
        return "#" + "".join(f"{int(255 * level / 100 + 0.5):02x}" for level in self.signal)


@dataclass(frozen=True)
class Pattern:
    key: str
    name: str
    use: str
    patches: tuple[Patch, ...]

    @property
    def page(self) -> str:
        return f"patterns/{self.key}/"


def _grey(percent: float, x: float = 0, y: float = 0, width: float = 100, height: float = 100) -> Patch:
    return Patch(x, y, width, height, (percent, percent, percent))


# White, yellow, cyan, green, magenta, red, blue, black.
_BARS = [(r, g, b) for g in (75, 0) for r in (75, 0) for b in (75, 0)]

PATTERNS = {
    pattern.key: pattern
    for pattern in (
        Pattern(
            "pluge",
            "PLUGE",
            "Set the brightness so that the 2% bar, on the left, only just shows beside the 4% bar. "
            "A browser cannot send blacker than black, so there is no bar for that.",
            (
                *(_grey(0), _grey(2, 14, 20, 8, 60), _grey(4, 28, 20, 8, 60)),
                *(_grey(level, 62, 20 + 15 * row, 24, 15) for row, level in enumerate((100, 65, 35, 15))),
            ),
        ),
        Pattern(
            "bars",
            "Colour bars",
            "75% bars, for hue and saturation.",
            tuple(Patch(12.5 * turn, 0, 12.5, 100, signal) for turn, signal in enumerate(_BARS)),
        ),
        Pattern(
            "steps",
            "Grey steps",
            "Black to white in steps of 10%. All eleven should differ, and none should be tinted.",
            tuple(_grey(10 * step, 100 * step / 11, 0, 100 - 100 * step / 11) for step in range(11)),
        ),
        Pattern("grey", "Mid-grey", "The 50% grey that stands between pictures. It should be even.", (_grey(50),)),
        Pattern(
            "white",
            "White window",
            "Measure peak luminance in the window, and black beside it.",
            (_grey(0), _grey(100, 34, 34, 32, 32)),
        ),
    )
}


def show_pattern(*, room: Room, key: str) -> None:
    """An empty key gives the display back to the sessions."""
    if key and key not in PATTERNS:
        raise InputError("There is no such pattern.")
    if key and room.sessions.filter(state__in=[Session.State.RUNNING, Session.State.PAUSED]).exists():
        raise InputError(f"A session is under way in {room}. Patterns can be shown once it is over.")
    stations_of(room)
    room.stations.filter(number=Station.DISPLAY).update(page=PATTERNS[key].page if key else "")
    tell_devices(room.pk)
