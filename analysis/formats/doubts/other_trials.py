"""Trials that may be no tests though no word that we know says so, or tests though one does."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis.formats.doubts.choices import affirm, give, keep_only
from analysis.formats.doubts.groups import determines, kinds_in, numbered, viewers_of
from analysis.formats.stimuli import looks_like_file
from analysis.formats.trial_kinds import may_name_processing
from analysis.formats.vote_table import SPARE
from sessions.spreadsheets.grid import distinct, each
from sessions.spreadsheets.reading import Part, Reading, counted, listed, quoted

_Columns = dict[str, np.ndarray]


def _spares(columns: _Columns, reading: Reading) -> list[tuple[Part, np.ndarray]]:
    parts = [part for part in reading.parts if SPARE + part.key in columns and reading.layout == "long"]
    return [
        (part, columns[SPARE + part.key])
        for part in parts
        if not reading.answer(reading.mapping.roles, part.key, part.heading)
    ]


def check_all_are_clips(columns: _Columns, reading: Reading) -> None:
    """A log also has a row for each page of instructions, with the button's number as its response."""
    if "stimulus" not in columns or not (spares := _spares(columns, reading)):
        return
    clips = each(columns["stimulus"], looks_like_file, bool)
    others = ~clips & (columns["score"] != "") & (columns["kind"] == "test")
    if not 0 < others.sum() < clips.sum():
        return
    for part, cells in spares:
        values = list(pd.unique(cells[clips]))
        if len(values) == 1 and values[0] and values[0] not in cells[others]:
            raise reading.ask(
                f"{listed(pd.unique(columns['stimulus'][others]), 3)} is no file name, as the other stimuli are, and "
                f"{part.title} sets its rows apart. Are they votes?",
                [keep_only(reading, part, values[0]), give(reading, "They are votes too", (part, "ignore"))],
            )


def believed_training(
    marked: np.ndarray, columns: _Columns, place: Callable[[int], str], reading: Reading
) -> np.ndarray:
    """A data set has a "train" part for models, and "stabilization" may be an HRC. Viewers' training is brief."""
    if "marks-count" in reading.mapping.accept:
        return np.zeros(len(marked), bool)
    if marked.sum() < 24 or marked.all() or "marks-training" in reading.mapping.accept:
        return marked
    if marked.mean() >= 0.5:
        doubt = (
            f'a word such as "train" marks {marked.mean():.0%} of the votes, first in {place(int(marked.argmax()))}. '
            "That is much for training viewers, and may be a model's training set"
        )
    elif _is_an_hrc(marked, columns):
        doubt = f"the HRC {listed(distinct(columns['hrc'][marked]))} is named like training, but has every scene"
    else:
        return marked
    raise reading.ask(f"{doubt}. Do these votes count?", [affirm("marks-count"), affirm("marks-training")])


def _is_an_hrc(marked: np.ndarray, columns: _Columns) -> bool:
    if not {"scene", "hrc"} <= set(columns):
        return False
    scenes, hrcs = ([set(columns[role][rows]) for rows in (marked, ~marked)] for role in ("scene", "hrc"))
    return scenes[0] == scenes[1] and not hrcs[0] & hrcs[1] and all(map(may_name_processing, hrcs[0]))


def opening_trials(columns: _Columns, reading: Reading) -> np.ndarray:
    """The rows that the person calls training, after a question about a column that marks each viewer's first few."""
    nothing = np.zeros(len(columns["score"]), bool)
    spares = _spares(columns, reading)
    if not spares or "no-training" in reading.mapping.accept or (columns["kind"] != "test").any():
        return nothing
    viewer = viewers_of(columns)
    turn = pd.Series(viewer).groupby(viewer).cumcount().to_numpy()
    if viewer.max() < 2:  # too few to show a pattern
        return nothing
    for part, cells in spares:
        # A loop's counter is empty outside the loop.
        marks = (cells == "") if (cells == "").any() else cells
        opening = marks == marks[0]
        if not opening[turn == 0].all() or opening.mean() > 0.3 or len(sizes := pd.Series(marks).value_counts()) > 8:
            continue
        in_front = (turn < np.bincount(viewer, opening)[viewer]) == opening
        if not in_front.all() or opening.sum() > 0.6 * sizes.drop(marks[0]).min():
            continue
        if not distinct(columns["score"][opening]) or not _stand_apart(columns, viewer, turn, opening):
            continue
        if "training-first" in reading.mapping.accept:
            return opening
        raise reading.ask(
            f"{part.title} sets apart each viewer's first votes ({counted(int(opening.sum()), 'vote')} in all)"
            + (f", with {quoted(cells[0])}" if len(distinct(cells[opening])) == 1 else "")
            + ". Were those for training?",
            [affirm("training-first"), affirm("no-training")],
        )
    return nothing


def _stand_apart(columns: _Columns, viewer: np.ndarray, turn: np.ndarray, opening: np.ndarray) -> bool:
    """Unlike the first scene of a sorted table: they come again, or keep their place, or their scenes are cut short."""
    stimulus = numbered(*(columns[role] for role in ("stimulus", "scene", "hrc") if role in columns))
    cell = numbered(viewer, stimulus)
    if np.isin(cell[opening], cell[~opening]).all():
        return True
    if np.isin(stimulus[opening], stimulus[~opening]).any():
        return False
    if not determines(turn[~opening], stimulus[~opening]) and (np.diff(stimulus[viewer == viewer[-1]]) < 0).any():
        return True
    if "scene" not in columns:
        return False
    scene = numbered(columns["scene"])
    sizes = kinds_in(scene, stimulus)[scene]
    return bool(sizes[opening].max() < sizes[~opening].min())
