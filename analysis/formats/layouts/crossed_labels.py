"""A row per vote under headings that we do not know: columns of labels that cross, and one of numbers."""

import itertools
import math

import numpy as np

from analysis.formats.doubts.choices import ROLE_NAMES, give
from analysis.formats.doubts.figures import finer_than_tenths
from analysis.formats.doubts.groups import chance_of_equal_means, means_in, numbered
from analysis.formats.doubts.kinship import VIEWER_LABEL
from analysis.formats.doubts.matrix import LAYOUTS
from analysis.formats.layouts.columns import assign, offer_columns, parts_at
from analysis.formats.scores import mostly_scores, numbers_in
from analysis.formats.stimuli import looks_like_file
from sessions.spreadsheets.grid import distinct
from sessions.spreadsheets.headings import is_summary
from sessions.spreadsheets.reading import Choice, Mapping, Reading, listed

_ROLES = {2: ("viewer", "stimulus"), 3: ("viewer", "scene", "hrc")}  # by the number of labels
_FEWEST_VOTES = 24


def name_crossed_labels(roles: dict[int, str], headings: list[str], body: np.ndarray, reading: Reading) -> None:
    """Gives each column its role if the cells leave one reading. If they leave several, asks for a whole one."""
    filled = [index for index in range(body.shape[1]) if index not in roles and (body[:200, index] != "").any()]
    known = {index: role for index, role in roles.items() if role != "ignore"}
    numeric = [index for index in filled if mostly_scores(body[:200, index])]
    if not numeric or len(filled) + len(known) - 1 not in _ROLES:
        return
    score = numeric[-1]
    labels = sorted({*filled, *known} - {score})
    rows = body[~np.isnan(numbers_in(body[:, score]))]
    if not _cross(rows[:, labels]):
        return
    known = _roles_by_cells(rows, labels) | known
    if "hrc" in known.values():  # beside which a clip's name is the scene
        known = {index: "scene" if role == "stimulus" else role for index, role in known.items()}
    readings = [dict(zip(labels, order, strict=True)) for order in itertools.permutations(_ROLES[len(labels)])]
    readings = [found for found in readings if known.items() <= found.items()]
    if not readings:
        return
    scores, (only, *others) = numbers_in(rows[:, score]), readings
    stimulus = numbered(*(rows[:, index] for index in labels if only[index] != "viewer"))
    is_plain = not others and len(numeric) == 1 and "viewer" in known.values() and not is_summary(headings[score])
    if is_plain and not finer_than_tenths(scores).any() and chance_of_equal_means(scores, stimulus) < 1e-4:
        for index, role in (only | {score: "score"}).items():
            if roles.get(index) != role:
                assign(roles, index, role, "By its cells: the labels cross, as in a row per vote.", reading)
        return
    offer_columns(reading, headings, body, roles)
    readings.sort(key=lambda found: _rank(found, rows, scores))
    raise reading.ask(
        f"each row seems to be one vote, but the headings ({listed(filter(None, headings)) or 'none'}) do not say "
        "which column is which. How is it to be read?",
        [*(_as_choice(found | {score: "score"}, reading) for found in readings), *LAYOUTS],
    )


def _cross(labels: np.ndarray) -> bool:
    """Most combinations occur, and each once. Beside the votes of a second viewer, few would."""
    sizes = [len(distinct(cells)) for cells in labels.T]
    if len(labels) < _FEWEST_VOTES or min(sizes) < 2:
        return False
    return max(0.9 * len(labels), 0.6 * math.prod(sizes)) <= numbered(*labels.T).max() + 1


def _roles_by_cells(rows: np.ndarray, labels: list[int]) -> dict[int, str]:
    """s1 may also be a scene or v1 a video, so it is a viewer only beside file names, or by far the most numerous."""
    names = {index: distinct(rows[:, index]) for index in labels}
    found = {index: "stimulus" for index in labels if all(map(looks_like_file, names[index]))}
    viewers = [index for index in labels if all(map(VIEWER_LABEL.fullmatch, names[index]))]
    if len(viewers) == 1 and (
        found or len(names[viewers[0]]) > 2 * max(len(names[at]) for at in {*labels} - {*viewers})
    ):
        found[viewers[0]] = "viewer"
    return found


def _rank(found: dict[int, str], rows: np.ndarray, scores: np.ndarray) -> tuple[float, int]:
    """The likeliest first: HRCs differ most in their scores, and viewers outnumber scenes."""
    cells = {role: rows[:, index] for index, role in found.items()}
    coding = numbered(cells["hrc" if "hrc" in cells else "stimulus"])
    return -float(means_in(coding, scores).std()), -len(distinct(cells["viewer"]))


def _as_choice(found: dict[int, str], reading: Reading) -> Choice:
    pairs = list(zip(parts_at(reading, found), (found[index] for index in sorted(found)), strict=True))
    label = ", ".join(f"{part.title} is the {ROLE_NAMES.get(role, role)}" for part, role in pairs)
    choice = give(reading, label, *pairs)
    return Choice(choice.label, choice.answer.answered(Mapping(layout="long")))
