"""Each procedure as a sequence of sweeps. A sweep shows levels in order and asks the observers one question."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from pydantic import BaseModel, ConfigDict

from sessions.ranging import receivers, thresholds


class Question(StrEnum):
    VISIBLE = "visible"
    GONE = "gone"
    UNUSABLE = "unusable"
    RECEIVERS = "receivers"
    HALF_UNUSABLE = "half_unusable"
    LOOK = "look"
    COMMENT = "comment"


# These have one button, and the sweep ends when enough observers have pressed it.
BUTTON_QUESTIONS = (Question.VISIBLE, Question.GONE, Question.UNUSABLE, Question.HALF_UNUSABLE)


class RunSettings(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    levels: tuple[float, ...] = ()  # all that can be shown, rising; empty if any level can
    start: float = 0  # for a POU, the highest of the random starts
    seconds: float = 3  # at each level
    observers: int = 5
    quorum: int = 4
    convergence_limit: float = thresholds.CLOSE_ENOUGH  # dB that a TOV's last cycle may span
    seed: int = 0
    with_pou: bool = False  # 3/8/24 goes on to the median POU
    receiver_names: tuple[str, ...] = ()
    tov: float = 0  # the ends that autoranging divides
    pou: float = 0


@dataclass(frozen=True)
class Sweep:
    question: Question
    number: int  # the cycle, ascent or round
    levels: tuple[float, ...]
    after_pause: bool = False  # people change chairs, or the operator changes the picture


# Called with the settings, how many sweeps have ended, and the level to go on from. None when the run is over.
NextSweep = Callable[[RunSettings, int, float], Sweep | None]


@dataclass(frozen=True)
class Procedure:
    key: str
    title: str
    summary: str
    next_sweep: NextSweep
    part: str = ""  # what a sweep's number counts
    parts: int = 0
    observers: int | None = None  # where the procedure fixes them


def _staircase(settings: RunSettings, ended: int, level: float) -> Sweep | None:
    levels, cycle = settings.levels, ended // 2 + 1
    if cycle > thresholds.CYCLES:
        return None
    if ended == 0:
        return Sweep(Question.VISIBLE, cycle, _up_from(settings.start, levels))
    if ended % 2:
        return Sweep(Question.GONE, cycle, tuple(each for each in levels[::-1] if each < level) or levels[:1])
    return Sweep(Question.VISIBLE, cycle, tuple(each for each in levels if each > level) or levels[-1:])


def _ascents(settings: RunSettings, ended: int, level: float) -> Sweep | None:
    if ended == thresholds.ASCENTS:
        return None
    starts = thresholds.random_starts([each for each in settings.levels if each <= settings.start], seed=settings.seed)
    return Sweep(Question.UNUSABLE, ended + 1, _up_from(starts[ended], settings.levels))


def _rounds(settings: RunSettings, ended: int, level: float) -> Sweep | None:
    if ended < len(receivers.BANKS):
        return Sweep(Question.RECEIVERS, ended + 1, settings.levels[::-1], after_pause=ended > 0)
    if ended == len(receivers.BANKS) and settings.with_pou:
        return Sweep(Question.HALF_UNUSABLE, 1, _up_from(level, settings.levels), after_pause=True)
    return None


def _comment(settings: RunSettings, ended: int, level: float) -> Sweep:
    return Sweep(Question.COMMENT, 1, (level,))


def _look(settings: RunSettings, ended: int, level: float) -> Sweep:
    return Sweep(Question.LOOK, 1, (level,))


def _up_from(start: float, levels: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(level for level in levels if level >= start) or levels[-1:]


TOV = Procedure(
    "tov",
    "Threshold of visibility",
    "Finds the TOV. The level rises until the observers see the impairment and falls until it has gone, five times.",
    _staircase,
    "Cycle",
    thresholds.CYCLES,
)
POU = Procedure(
    "pou",
    "Point of unusability",
    "Finds the POU. From a random low start, the level rises until the picture is called unusable, three times.",
    _ascents,
    "Ascent",
    thresholds.ASCENTS,
)
RECEIVERS = Procedure(
    "receivers",
    "3/8/24",
    "Three observers mark which of 24 receivers still show the impairment as the level falls, in three rounds.",
    _rounds,
    "Round",
    len(receivers.BANKS),
    receivers.OBSERVERS,
)
CALIBRATION = Procedure(
    "calibration",
    "Calibration",
    "A 3/8/24 run on a known impairment, shown beside the lab's earlier calibrations.",
    _rounds,
    "Round",
    len(receivers.BANKS),
    receivers.OBSERVERS,
)
AUTORANGING = Procedure(
    "autoranging",
    "Autoranging",
    "The observers look at steps from the TOV to the POU and settle on six levels for a rating study.",
    _look,
)
COMMENT = Procedure(
    "comment",
    "Observation and comment",
    "The observers watch, then write one agreed comment, or their own where they disagree.",
    _comment,
)
PROCEDURES = {each.key: each for each in (TOV, POU, AUTORANGING, RECEIVERS, CALIBRATION, COMMENT)}


def turning_level(presses: Iterable[tuple[int | None, float]], *, quorum: int) -> float | None:
    """The level at which the quorum was reached, from `(seat, level)` in the order of pressing."""
    seats = set()
    for seat, level in presses:
        seats.add(seat)
        if len(seats) == quorum:
            return level
    return None


def cycles_of(turns: Sequence[float]) -> list[tuple[float, float]]:
    """Pairs a staircase's turns. A press that arrived late can move a turn past the next, so each pair is sorted."""
    return [(max(pair), min(pair)) for pair in zip(turns[::2], turns[1::2], strict=False)]
