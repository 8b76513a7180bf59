"""Viewers and stimuli that are none, in any layout: a mean, a subtotal or an age under a label of its own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.formats.doubts.choices import ROLE_NAMES, give
from analysis.formats.doubts.figures import between_steps
from analysis.formats.doubts.groups import means_in, numbered
from analysis.formats.doubts.kinship import form_a_grid, of_stimuli
from analysis.formats.scores import numbers_in, without_codes
from analysis.formats.stimuli import looks_like_file
from sessions.spreadsheets.reading import Part, Reading, listed, quoted

_ROLES = ("viewer", "stimulus", "scene", "hrc")
_MOST_ODD = 2  # more are a kind of their own, such as a lab with a finer slider
_MOST_NAMES = 2000


def settle_odd_labels(columns: dict[str, np.ndarray], reading: Reading) -> None:
    """Drops from `columns` the votes under each label that the person leaves out, as in "viewer All=ignore"."""
    if not reading.layout:
        return
    roles = [
        role for role in _ROLES if role in columns and (role != "stimulus" or not {"scene", "hrc"} <= set(columns))
    ]
    _follow_answers(columns, roles, reading)
    scores = without_codes(numbers_in(columns["score"]))
    tests = ~np.isnan(scores) & (columns["kind"] == "test")
    if tests.sum() < 24:
        return
    labels = {role: pd.factorize(columns[role][tests]) for role in roles}
    for role, (own, names) in labels.items():
        others = [codes for other, (codes, _) in labels.items() if other != role]
        for at, reason in _oddities(role, own, list(names), others, scores[tests], reading):
            cells = list(columns["score"][tests][own == at][:4])
            part = Part(f"{role} {names[at]}", "", "score", cells, [], "In question.")
            if not reading.answer(reading.mapping.roles, part.key):
                reading.parts.append(part)
                raise reading.ask(
                    f"the {ROLE_NAMES.get(role, role)} {quoted(names[at])} {reason}: {listed(cells)}. Are these votes?",
                    [give(reading, "No: leave them out", (part, "ignore")), give(reading, "Yes", (part, "score"))],
                )


def _follow_answers(columns: dict[str, np.ndarray], roles: list[str], reading: Reading) -> None:
    for key, answer in reading.mapping.roles.items():
        role, _, label = key.partition(" ")
        if role not in roles or answer not in ("ignore", "score") or not (own := columns[role] == label).any():
            continue
        reading.parts.append(Part(key, "", answer, list(columns["score"][own][:4]), [], "As you chose."))
        if answer == "ignore":
            reading.left_out.append(f"the {ROLE_NAMES.get(role, role)} {quoted(label)}, as asked.")
            columns.update({name: cells[~own] for name, cells in columns.items()})


def _oddities(
    role: str, own: np.ndarray, names: list[str], others: list[np.ndarray], scores: np.ndarray, reading: Reading
) -> Iterator[tuple[int, str]]:
    if len(names) < 3 or not others:
        return
    counts, broken = np.bincount(own), means_in(own, scores % 1 > 0)
    if broken[[0, -1]].any() and not _was_vouched_for(reading):
        groups = numbered(*others)
        rest = np.bincount(groups)[groups] - 1
        mean = (np.bincount(groups, scores)[groups] - scores) / np.maximum(rest, 1)
        matches = means_in(own, (np.abs(scores - mean) < 0.051) & (rest >= 2) & (np.ptp(scores) > 2))
        for at in (0, len(names) - 1):
            if matches[at] == 1 > np.median(matches) and broken[at] and counts[at] >= 6:
                yield at, "has the mean of the others throughout"
    if reading.layout != "long":  # a matrix has had the other tests, line by line
        return
    finer = means_in(own, between_steps(scores)) if role == "viewer" else broken
    if 0 < (broken > 0).sum() <= min(_MOST_ODD, len(names) / 3):
        for at in np.flatnonzero((finer > 0.4) & (counts >= 6)).tolist():
            if role != "viewer" or at in (0, len(names) - 1):  # among the others, a viewer with a finer slider
                yield at, "has decimals, while the other votes are whole numbers"
    if role != "viewer" and scores.max() > 11:
        above = means_in(own, scores > 11)
        if (above > 0).sum() <= min(_MOST_ODD, len(names) / 5):
            for at in np.flatnonzero((above > 0.75) & (counts >= 3)).tolist():
                yield at, "has numbers far off the others' scale"
    if role == "stimulus" and len(names) <= _MOST_NAMES:
        stranger = of_stimuli(names).stranger
        kin = [name for name, odd in zip(names, stranger, strict=True) if not odd]
        if 0 < stranger.sum() <= len(names) / 5 and (all(map(looks_like_file, kin)) or form_a_grid(kin)):
            for at in np.flatnonzero(stranger).tolist():
                if not looks_like_file(names[at]):
                    yield at, "is not named like the other stimuli"


def _was_vouched_for(reading: Reading) -> bool:
    """A matrix's line that the person has called votes is not asked about again."""
    return reading.layout != "long" and "score" in reading.mapping.roles.values()
