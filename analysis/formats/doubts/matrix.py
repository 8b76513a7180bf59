"""Whether a table is a matrix of votes at all, and which way round."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from analysis.formats.doubts.choices import affirm, give
from analysis.formats.doubts.figures import between_steps, finer_than_tenths
from analysis.formats.doubts.kinship import VIEWER_LABEL, form_a_grid
from analysis.formats.scores import without_codes
from sessions.spreadsheets.reading import Choice, Mapping, Part, Reading, listed

ROW_PER_VOTE = Choice("Each row is one vote", Mapping(layout="long"))
LAYOUTS = [
    ROW_PER_VOTE,
    Choice("Each row is a stimulus, and each column a viewer", Mapping(layout="stimulus-rows")),
    Choice("Each row is a viewer, and each column a stimulus", Mapping(layout="viewer-rows")),
]
_MOST_LINES = 1000


@dataclass
class Matrix:
    numbers: np.ndarray
    headings: list[str]
    row_labels: list[str]  # empty where the rows have none
    columns_vouched: bool  # the headings form a series, such as v01, v02
    rows_vouched: bool  # a heading says what the rows are
    worded: list[Part]  # columns of text that have no role


def check_matrix(matrix: Matrix, reading: Reading) -> None:
    numbers = without_codes(matrix.numbers[:_MOST_LINES, :_MOST_LINES])
    if np.isnan(numbers).all():
        return
    if not reading.mapping.layout:
        _check_rows_are_named(matrix, reading)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        if reading.layout == "stimulus-rows" and "single-votes" not in reading.mapping.accept:
            _check_not_means(matrix, numbers, reading)
        if not reading.mapping.layout and (doubt := _doubt_about_layout(matrix, numbers, reading)):
            columns = "viewers" if reading.layout == "stimulus-rows" else "stimuli"
            named = listed(filter(None, matrix.headings), 5)
            raise reading.ask(
                f"the columns {named + ' ' if named else ''}would be {columns}, but {doubt}. What is one row? A vote "
                "needs a viewer, and a stimulus or a scene and an HRC"
                + ("." if any(matrix.headings) else "; no heading names them here."),
                LAYOUTS,
            )


def _check_rows_are_named(matrix: Matrix, reading: Reading) -> None:
    if matrix.row_labels or not matrix.worded or reading.layout == "viewer-rows":
        return
    names = [give(reading, f"{part.title} names the stimuli", (part, "stimulus")) for part in matrix.worded[:4]]
    raise reading.ask(
        f"no heading says what the rows are, or what the text in {', '.join(p.title for p in matrix.worded[:4])} "
        "means. What is one row?",
        [ROW_PER_VOTE, *names, *LAYOUTS[1:]],
    )


def _check_not_means(matrix: Matrix, numbers: np.ndarray, reading: Reading) -> None:
    given = numbers[~np.isnan(numbers)]
    viewers = sum(not text or text.isdecimal() or bool(VIEWER_LABEL.fullmatch(text)) for text in matrix.headings)
    if len(given) < 6 or (given * 2 % 1 > 0).mean() < 0.35 or viewers > len(matrix.headings) / 2:
        return
    between_rows, between_columns, noise, _ = _variances(numbers)
    worded = not matrix.columns_vouched and not any(heading.istitle() for heading in matrix.headings)
    five_grades = given.min() >= 1 and given.max() <= 5
    graded = five_grades and finer_than_tenths(given).mean() > 0.35
    unrelated = len(numbers) >= 10 and between_rows < noise / 3
    # Single viewers scatter by a tenth of the scale and more, and differ less from each other than HRCs do.
    if (
        (worded and (graded or unrelated) and numbers.shape[1] <= 12)
        or (five_grades and numbers.shape[1] <= (6 if worded else 4) and (graded or worded))
        or noise < (0.05 * np.ptp(given)) ** 2
        or between_columns > 3 * noise
    ):
        raise reading.ask(
            f"this looks like a table of means or measures, such as {given[(given * 2 % 1 > 0).argmax()]:g}, and "
            f"the headings {listed(filter(None, matrix.headings), 4)} do not look like viewers. vqweb needs each "
            "viewer's own votes. Is each column one viewer?",
            [affirm("single-votes")],
        )


def _doubt_about_layout(matrix: Matrix, numbers: np.ndarray, reading: Reading) -> str:
    guessed = reading.layout == "stimulus-rows" and not matrix.rows_vouched
    if guessed and form_a_grid(matrix.headings) and not form_a_grid(matrix.row_labels):
        return "they are named like scenes and HRCs, and the rows are not"
    if matrix.columns_vouched:
        # Statistics programs head any columns so.
        is_open = guessed and all(
            re.fullmatch(r"(?i)(v|var|x|q|col|column)?[ _]?\d+", text) for text in matrix.headings
        )
        return _doubt_by_variances(matrix, numbers) if is_open else ""
    if (top := np.nanmax(np.abs(numbers))) > 100 and not reading.mapping.scale:
        tops = np.nanmax(np.abs(numbers), axis=0)
        if top > 1000 or np.nanmin(tops) * 10 < top:
            return f"their numbers reach {top:.10g} and share no rating scale"
    fine = np.nanmean(np.where(np.isnan(numbers), np.nan, between_steps(numbers)), axis=0)
    if numbers.shape[1] <= 3 and len(numbers) >= 6 and fine.min() == 0 and fine.max() > 0.5:
        return "some have whole numbers and others decimals"
    labels = matrix.row_labels
    if len(labels) >= 6 and len(set(labels)) * 2 < len(labels) + 1 and _ranges_differ(numbers):
        return "the same labels come back row after row, and the columns share no scale"
    return _doubt_by_variances(matrix, numbers) if reading.layout == "stimulus-rows" else ""


def _doubt_by_variances(matrix: Matrix, numbers: np.ndarray) -> str:
    between_rows, between_columns, _, chance = _variances(numbers)
    # With the rows named, the columns could still be the HRCs of one viewer.
    span = np.nanmax(numbers) - np.nanmin(numbers)
    if chance < 1e-3 and between_columns > max(2 * between_rows, (0.25 * span) ** 2 * matrix.rows_vouched):
        return "some columns are high throughout and others low, as good and bad stimuli would be"
    return ""


def _ranges_differ(numbers: np.ndarray) -> bool:
    """Few columns, as in a row per vote; or many that end at different numbers."""
    tops = np.nanmax(numbers, axis=0)
    return numbers.shape[1] <= 3 or np.nanmax(tops) > 2 * np.nanmin(tops)


def _variances(numbers: np.ndarray) -> tuple[float, float, float, float]:
    """Between rows, between columns and what is left; and the chance of such columns if they were alike."""
    rows, columns = numbers.shape
    row_means, column_means = np.nanmean(numbers, axis=1), np.nanmean(numbers, axis=0)
    freedom = int((~np.isnan(numbers)).sum()) - rows - columns + 1
    if min(rows, columns) < 2 or freedom < 4 or np.isnan(numbers).mean() > 0.5:
        return 0, 0, np.inf, 1
    residuals = numbers - row_means[:, None] - column_means + np.nanmean(numbers)
    noise = max(float(np.nansum(residuals**2)) / freedom, 1e-12)
    of_rows, of_columns = (float(np.nanvar(means, ddof=1)) for means in (row_means, column_means))
    chance = float(fdtrc(columns - 1, freedom, rows * of_columns / noise))
    return max(of_rows - noise / columns, 0), max(of_columns - noise / rows, 0), noise, chance


def equal_blocks(rows: np.ndarray) -> int:
    """The size of the blocks into which gaps divide these rows, or 0 unless there are several of one size."""
    sizes = np.diff([0, *(np.flatnonzero(np.diff(rows) > 1) + 1), len(rows)])
    return int(sizes[0]) if len(sizes) > 1 and len(set(sizes)) == 1 and sizes[0] > 1 else 0


def stimuli_in_blocks(rows: np.ndarray, reading: Reading) -> int:
    """How many stimuli unnamed rows stand for. In sureal's matrices, an empty line begins a repetition."""
    size = equal_blocks(rows)
    if not size or "blocks-differ" in reading.mapping.accept:
        return len(rows)
    if "blocks-repeat" in reading.mapping.accept:
        return size
    raise reading.ask(
        f"it is divided into {len(rows) // size} blocks of {size} rows, and the rows have no names. Is each "
        "block a repetition of the same stimuli?",
        [affirm("blocks-repeat"), affirm("blocks-differ")],
    )
