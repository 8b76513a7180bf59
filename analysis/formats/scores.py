"""From the text in a cell to a score, and from all the scores to their scale."""

import math
import re
from collections.abc import Callable

import numpy as np

from analysis.formats.doubts.codes import check_codes
from analysis.formats.vote_table import OTHER_SCALES, ScoreScale, usual_range
from features.errors import InputError
from sessions.methods import Method, get_method
from sessions.spreadsheets.grid import distinct, each
from sessions.spreadsheets.numbers import NUMBER, fold, parse_number
from sessions.spreadsheets.reading import Choice, Mapping, Reading, counted, quoted

_NUMBER_AND_WORD = re.compile(rf"\(?({NUMBER})\)? ?[-–:=.]? ?\(?([a-z ,]+?)\)?|([a-z ,]+?) ?[-–:=]? ?\(?({NUMBER})\)?")
_WORDS = {
    grade.label.casefold(): (grade.value, key)
    for key in ("acr", "dsis", "ccr")
    for grade in get_method(key).scale.grades
} | {"the same": (0, "ccr"), "same": (0, "ccr")}
_FAR_CODES = (-9999, -999, 999, 9999)
_CODES = (0, -1, -9, 9, -99, 99, *_FAR_CODES)
_FIVE_GRADES = (1, 2, 3, 4, 5)


def _parse_word(text: str) -> tuple[float, str] | None:
    word, number = fold(text).rstrip("."), None
    if both := _NUMBER_AND_WORD.fullmatch(word):
        word, number = both[2] or both[3], parse_number(both[1] or both[4])
    grade = _WORDS.get(word.replace(",", "").strip())
    return grade if grade and number in (None, grade[0]) else None


def parse_score(text: str) -> float | None:
    if (number := parse_number(text)) is not None:
        return number
    return grade[0] if (grade := _parse_word(text)) else None


def numbers_in(cells: np.ndarray) -> np.ndarray:
    """NaN wherever a cell is not a score."""
    return each(cells, lambda text: math.nan if (score := parse_score(text)) is None else score, float)


def mostly_scores(cells: np.ndarray) -> bool:
    filled = cells[cells != ""]
    return len(filled) > 0 and each(filled, lambda text: parse_score(text) is not None, bool).mean() >= 0.5


def without_codes(numbers: np.ndarray) -> np.ndarray:
    """For judging a table before its scale is settled: NaN for what plainly stands for "no vote"."""
    rest = numbers[~np.isnan(numbers) & ~np.isin(numbers, _CODES)]
    codes = list(_FAR_CODES)
    if np.sum(rest <= 10) > 0.6 * len(rest):
        codes.append(99)
    if not (rest < 0).any():
        codes += [-1, -9, -99]
    return np.where(np.isin(numbers, codes), np.nan, numbers)


def read_scores(
    cells: np.ndarray, stimulus: np.ndarray, place: Callable[[int], str], reading: Reading
) -> tuple[np.ndarray, ScoreScale]:
    """`stimulus` has a number for each cell's stimulus."""
    texts = distinct(cells)
    for text in texts:
        if parse_score(text) is None:
            raise reading.error(
                f"{quoted(text)} is not a score. Give a number or the scale's words, or leave the cell empty.",
                place(int(np.argmax(cells == text))),
            )
    scores = numbers_in(cells)
    worded = {grade[1] for text in texts if (grade := _parse_word(text))}
    if len(worded) > 1:
        raise reading.error(f"the scores mix the words of different scales ({', '.join(sorted(worded))}).")
    key = reading.mapping.method or reading.method or next(iter(worded), "")
    try:
        method = get_method(key) if key and key not in OTHER_SCALES else None
    except InputError as error:
        raise reading.error(str(error)) from None

    ends = _ends(method, reading)
    codes = reading.mapping.no_vote
    if codes is None:
        codes = tuple(_no_vote_codes(scores, key, ends, place, reading))
        if not ends and reading.method not in OTHER_SCALES:
            check_codes(scores, stimulus, codes, place, reading)
    used: list[float] = []
    is_guess = not (key or ends) and reading.mapping.no_vote is None
    for code in codes:
        if (coded := scores == code).any():
            used.append(code)
            scores[coded] = np.nan
            reading.assumed.append(
                f'{code:g} was read as "no vote" ({counted(int(coded.sum()), "time")}, first in '
                f"{place(int(coded.argmax()))})." + (" If it is a score, name the scale." if is_guess else "")
            )
    if np.isnan(scores).all():
        raise reading.error("there are no votes in it: every score is empty.")
    if ends:
        low, high = ends
        if (off := (scores < low) | (scores > high)).any():
            raise reading.error(
                f"{scores[off][0]:g} is off the scale, which runs from {low:g} to {high:g}.", place(int(off.argmax()))
            )
    if method:
        return scores, ScoreScale(*method.score_range, method.higher_is_better, method.key, known=True)
    if not (key or ends):
        _ask_about_strays(scores, used, place, reading)
    return scores, _likely_scale(scores, key, reading)


def _ends(method: Method | None, reading: Reading) -> tuple[float, float] | None:
    given = reading.mapping.scale or (None if method else reading.scale)
    if given and not (math.isfinite(given[0]) and math.isfinite(given[1]) and given[0] < given[1]):
        raise reading.error(f"a scale cannot run from {given[0]:g} to {given[1]:g}. Give the lowest score first.")
    if method and given and given != tuple(method.score_range):
        low, high = method.score_range
        raise reading.error(
            f"{method.name} runs from {low:g} to {high:g}, not from {given[0]:g} to {given[1]:g}. For a scale of your "
            "own, name only its ends and whether higher is better."
        )
    return method.score_range if method else given


def _no_vote_codes(
    scores: np.ndarray, key: str, ends: tuple[float, float] | None, place: Callable[[int], str], reading: Reading
) -> list[float]:
    given = scores[~np.isnan(scores)]
    if reading.method in OTHER_SCALES:
        return []  # our own export, which has no codes
    if ends:
        return [code for code in _CODES if not ends[0] <= code <= ends[1]]
    rest = given[~np.isin(given, _CODES)]
    if not len(rest):
        return [code for code in _FAR_CODES if code < 0]
    # With nothing above 3, a 0 or a −1 may as well belong to a comparison scale.
    if not key and rest.min() >= 1 and 3 < rest.max() <= 5:
        zeros = np.mean(given == 0)
        if zeros > 0.34 or (zeros > 0.1 and len(given) >= 30 and rest.max() < 5):
            codes = tuple(code for code in _CODES if code in given)
            raise reading.ask(
                f'{zeros:.0%} of the scores are 0. Is that a score, or "no vote"?',
                [
                    Choice("It means no vote", Mapping(no_vote=codes)),
                    Choice("It is a score, on a scale from 0 to 5", Mapping(scale=(0, 5))),
                ],
                place(int(np.argmax(scores == 0))),
            )
        return list(_CODES)
    if rest.min() >= 1 and rest.max() <= 3:
        return list(_FAR_CODES) if key else [code for code in _CODES if abs(code) > 9]
    if rest.min() > 0 and rest.max() <= 100:
        return [code for code in _CODES if code < 0 or code > (100 if rest.max() > 11 else 11)]
    return list(_FAR_CODES) if np.abs(rest).max() <= 100 else []


def _ask_about_strays(scores: np.ndarray, codes: list[float], place: Callable[[int], str], reading: Reading) -> None:
    """One 7 or 44 among grades from 1 to 5 is a slip of the finger, not another scale."""
    given = ~np.isnan(scores)
    strays = given & ((scores < 1) | (scores > 5))
    graded = np.isin(scores, _FIVE_GRADES).sum()
    if graded >= 10 and 0 < strays.sum() <= max(1, graded // 100):
        stray = float(scores[strays][0])
        low, high = usual_range(float(np.nanmin(scores)), float(np.nanmax(scores)))
        raise reading.ask(
            f"{stray:g} is off the scale: the other scores run from 1 to 5. If it is a typing error, correct the file.",
            [
                Choice(f"{stray:g} means no vote", Mapping(no_vote=(*codes, stray))),
                Choice(f"The scale runs from {low:g} to {high:g}", Mapping(scale=(low, high))),
            ],
            place(int(strays.argmax())),
        )


def _likely_scale(scores: np.ndarray, key: str, reading: Reading) -> ScoreScale:
    least, most = float(np.nanmin(scores)), float(np.nanmax(scores))
    low, high = reading.mapping.scale or reading.scale or usual_range(least, most)
    if key:
        return ScoreScale(low, high, key == "higher-better", key, known=True)
    likely = {(1, 5): "acr", (-3, 3): "ccr", (-100, 100): "dscqs"}.get((low, high), "higher-better")  # type: ignore[arg-type]
    if likely != "acr":
        meaning = "DSCQS differences, where higher is worse" if likely == "dscqs" else "a scale where higher is better"
        reading.assumed.append(f"The scores run from {least:g} to {most:g}, and were taken as {meaning}.")
    return ScoreScale(low, high, likely != "dscqs", likely, known=False)
