"""Telling tests from checks and from training."""

import re

import numpy as np

from sessions.spreadsheets.grid import each
from sessions.spreadsheets.headings import plain

_TRAINING = r"training|practi[cs]e|warm[ _-]?up|dummy|stabili[sz](?:ation|ing)"
_KINDS = {
    "test": r"|test|testing|main|real",
    "repeat": r"repeat|repeated|repetition",
    "null": r"null",
    "practice": rf"train|{_TRAINING}",
    "demo": r"demo|demonstration|example",
    "gold": r"gold",
    "trap": r"trap|trapping",
}
# "train" alone is not among them here: it is a common scene.
_TRAINING_NAME = re.compile(rf"(?:^|[/\\'])(?:{_TRAINING})(?:$|[/\\]|[ _.-]?\d|[_.-])", re.I)
_PHASE_HEADINGS = {"phase", "stage", "session", "sessiontype", "type", "block", "part", "mode", "set"}
_YES = {"1", "1.0", "true", "yes", "y", "x"}


def parse_kind(text: str) -> str | None:
    return next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, plain(text))), None)


def is_yes(text: str) -> bool:
    return text.casefold() in _YES


def named_as_training(name: str) -> bool:
    return bool(_TRAINING_NAME.search(name))


def may_name_processing(name: str) -> bool:
    """Unlike "practice", the training words in "stabilization" and "dummy_head" can name a system under test."""
    return named_as_training(name) and not re.match(r"train|practi|warm", name, re.I)


def training_rows(columns: list[tuple[str, np.ndarray]], count: int) -> np.ndarray:
    """The rows that a column such as "phase" or "is_training" marks."""
    marked = np.zeros(count, bool)
    for heading, cells in columns:
        if plain(heading) in _PHASE_HEADINGS:
            marked |= each(cells, lambda cell: parse_kind(cell) == "practice", bool)
        elif is_training_flag(heading):
            marked |= each(cells, is_yes, bool)
    return marked


def is_training_flag(heading: str) -> bool:
    return bool(re.fullmatch(rf"(?:is)?(?:{_TRAINING})|istrain", plain(heading)))
