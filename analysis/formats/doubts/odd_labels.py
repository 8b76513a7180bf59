"""Viewers and stimuli that are none, in any layout: a mean, a subtotal or an age under a label of its own."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.formats.doubts.choices import ROLE_NAMES, give
from analysis.formats.doubts.figures import between_steps, finer_than_tenths
from analysis.formats.doubts.groups import kinds_in, means_in, naming_roles, numbered
from analysis.formats.doubts.kinship import form_a_grid, of_stimuli
from analysis.formats.scores import numbers_in, without_codes
from analysis.formats.stimuli import looks_like_file, stem
from sessions.spreadsheets.reading import Part, Reading, listed, quoted

_MOST_ODD = 2  # more are a kind of their own, such as a lab with a finer slider
_MOST_NAMES = 2000


def settle_odd_labels(columns: dict[str, np.ndarray], reading: Reading) -> None:
    """Drops from `columns` the votes under each label that the person leaves out, as in "viewer All=ignore"."""
    if not reading.layout:
        return
    roles = ["viewer", *naming_roles(columns)]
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
    if role == "viewer":
        yield from _copies(own, names, numbered(*others), scores)
    if role == "stimulus" and len(names) <= _MOST_NAMES:
        yield from (
            (at, "shares no scene and no HRC with the others, which form a grid") for at in _off_the_grid(names)
        )
    if reading.layout != "long":  # a matrix has had the other tests, line by line
        return
    finer = means_in(own, between_steps(scores) & finer_than_tenths(scores)) if role == "viewer" else broken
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


def _copies(
    viewer: np.ndarray, names: list[str], stimulus: np.ndarray, scores: np.ndarray
) -> Iterator[tuple[int, str]]:
    """No two people give the very same votes, where the rest of the panel does not."""
    vote = numbered(stimulus, scores)
    # Sums of random whole numbers are exact, and equal only for the same votes in whatever order.
    prints = np.bincount(viewer, np.random.default_rng(0).integers(2**36, size=vote.max() + 1)[vote])
    _, first, kind, sizes = np.unique(prints, return_index=True, return_inverse=True, return_counts=True)
    copies = np.flatnonzero(first[kind] != np.arange(len(names)))
    if not 0 < len(copies) <= len(names) / 4:
        return
    echoes = (sizes[kind] - 1)[viewer]
    shares = (np.bincount(vote)[vote] - echoes).clip(1) / (np.bincount(stimulus)[stimulus] - echoes).clip(1)
    chances = np.exp(np.bincount(viewer, np.log(shares))) * len(names) ** 2 / 2  # for any pair of viewers
    varied = kinds_in(viewer, scores) > 1  # those who give one grade throughout are for screening to find
    for at in copies[(chances[copies] < 0.01) & varied[copies]].tolist():
        yield at, f"has the very same votes as {quoted(names[first[kind[at]]])}"


def _off_the_grid(names: list[str]) -> list[int]:
    """A few files before a full grid, as intro_1.mp4 before park_low.mp4, may be for training."""
    halves = [re.split(r"[_-]|$", stem(name), maxsplit=1) for name in names]
    scenes_of = Counter(hrc for _, hrc in halves)
    inside = {scene for scene, hrc in halves if scenes_of[hrc] > 1}
    grid = [(scene, hrc) for scene, hrc in halves if scene in inside]
    hrcs = {hrc for _, hrc in grid}
    is_full = min(len(inside), len(hrcs)) >= 3 and len(grid) == len(inside) * len(hrcs) >= 0.8 * len(names)
    odd = [at for at, (scene, _) in enumerate(halves) if scene not in inside and looks_like_file(names[at])]
    # A common set of anchors is larger, or stands anywhere.
    return odd if is_full and len(odd) <= 5 and odd == list(range(len(odd))) else []


def _was_vouched_for(reading: Reading) -> bool:
    """A matrix's line that the person has called votes is not asked about again under its label."""
    return reading.layout != "long" and "score" in reading.mapping.roles.values()
