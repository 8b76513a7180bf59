"""A row per crowd task, in which clip1, clip2 say what score1, score2 are about."""

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analysis.formats.doubts.figures import is_whole
from analysis.formats.doubts.groups import chance_of_equal_means, determines, numbered
from analysis.formats.doubts.kinship import numbered_series
from analysis.formats.layouts.wide_lines import Lines, WideTable
from analysis.formats.scores import mostly_scores, without_codes
from analysis.formats.stimuli import looks_like_file
from sessions.spreadsheets.grid import block, column_key, distinct
from sessions.spreadsheets.headings import role_of, second_role_of
from sessions.spreadsheets.reading import Reading, listed, quoted

_Series = dict[str, int]  # by the number in its heading, each column
_Naming = dict[str, _Series]  # by role: the stimulus, or its scene and its HRC
_MOST_SERIES = 8


class Pairing(NamedTuple):
    scores: list[int]
    names: dict[str, list[int]]  # by role, the column that labels each of `scores`

    @property
    def naming(self) -> list[int]:
        return [at for columns in self.names.values() for at in columns]


class _Fit(NamedTuple):
    by_label: float  # the chance that the numbers would differ so between the labels beside them
    by_column: float
    are_whole: bool
    may_be_votes: bool
    grades: int


def pair_columns(table: WideTable, lines: Lines, reading: Reading) -> Pairing | None:
    """Numbers that are not the votes leave `lines`."""
    if not (pairing := _settle(table, lines, find_pairings(table, lines), reading)):
        return None
    naming = pairing.naming
    if others := [at for at in lines.columns if at not in pairing.scores]:
        lines.columns = sorted(pairing.scores)
        lines.odd_columns = {at: oddity for at, oddity in lines.odd_columns.items() if oddity.certain}
    if left := [table.headings[at] or column_key(at) for at in others if at not in naming]:
        reading.left_out.append(f"columns of numbers that do not go with the clips named: {listed(left)}.")
    reading.evidence |= dict.fromkeys(map(column_key, naming), "It names the stimulus of a column of scores.")
    reading.unused = [text for text in reading.unused if text not in {table.headings[at] for at in naming}]
    names = " with ".join(quoted(table.headings[columns[0]]) for columns in pairing.names.values())
    score = quoted(table.headings[pairing.scores[0]])
    reading.assumed.append(f"{names} was taken to name the stimulus that {score} is about, and so on.")
    return pairing


def free_series(table: WideTable) -> list[_Series]:
    free = {at: text for at, text in enumerate(table.headings) if at not in table.roles}
    return [series for series in numbered_series(free) if len(series) > 1]


def find_namings(table: WideTable, lines: Lines) -> list[_Naming]:
    if not table.viewer_rows or len(table.naming) != 1 or not len(lines.rows):
        return []

    def telling(series: _Series) -> tuple[bool, int]:
        """The processed clips have more names than their references."""
        columns = list(series.values())
        return holds_clips(table, lines, columns[0]), len(distinct(block(table.body, lines.rows, columns)))

    wholes: list[_Naming] = []
    halves: list[tuple[str | None, _Series]] = []
    free = sorted(free_series(table), key=telling, reverse=True)
    recurring = [series for series in free if _come_back(block(table.body, lines.rows, list(series.values())))]
    firsts = {min(series.values()) for series in recurring}
    roles = {naming_role(table.headings[at]) for at in firsts - set(lines.columns)}
    # Beside names that come back, those that do not are such as a link made for one viewer.
    for series in recurring if "stimulus" in roles or {"scene", "hrc"} <= roles else free:
        columns = list(series.values())
        labels, role = block(table.body, lines.rows, columns), naming_role(table.headings[columns[0]])
        if len(distinct(labels)) < 2 or not (_come_back(labels) or holds_clips(table, lines, columns[0])):
            continue
        are_words = not set(columns) & set(lines.columns) and not mostly_scores(labels.ravel()[:200])
        if are_words and (role or all(len(distinct(row)) == len(row) for row in labels[:200])):
            wholes.append({"stimulus": series})
        if are_words or role != "stimulus":  # numbers under "video1" are votes, and under "hrc1" may be labels
            halves.append((role, series))
    joined = [
        {role: series, "hrc": hrcs}
        for (role, series), (second, hrcs) in itertools.permutations(halves[:_MOST_SERIES], 2)
        if role and role != second == "hrc" and series.keys() == hrcs.keys()
    ]
    wholes = wholes[:_MOST_SERIES]
    return joined[:_MOST_SERIES] or [whole for whole in wholes if not _is_half_of_another(table, lines, whole, wholes)]


def _come_back(labels: np.ndarray) -> bool:
    return len(distinct(labels)) <= labels.size / 2


def _is_half_of_another(table: WideTable, lines: Lines, naming: _Naming, others: list[_Naming]) -> bool:
    """As "src1", with park, is of "name1", with park_low."""
    series = naming["stimulus"]
    if naming_role(table.headings[min(series.values())]) not in ("scene", "hrc"):
        return False
    own, *alike = (
        block(table.body, lines.rows, [other["stimulus"][number] for number in series]).ravel()
        for other in (naming, *others)
        if other["stimulus"].keys() == series.keys()
    )
    return any(determines(labels, own) and not determines(own, labels) for labels in alike)


def _series_of_numbers(table: WideTable, lines: Lines) -> list[_Series]:
    headings = {at: table.headings[at] for at in lines.columns}
    every = {number_in(heading): at for at, heading in headings.items()}
    found = [series for series in numbered_series(headings) if len(series) > 1][:_MOST_SERIES]
    return [every, *found] if len(every) == len(headings) and all(every) and every not in found else found


def find_pairings(table: WideTable, lines: Lines) -> list[Pairing]:
    """Each series of numbers that can be set beside names: by the headings' numbers, or else one by one."""
    found = []
    for naming in find_namings(table, lines):
        keys = sorted(next(iter(naming.values())), key=int)
        for scores in _series_of_numbers(table, lines):
            if scores in naming.values():
                continue
            numbers = sorted(scores, key=int)
            if beside := numbers if set(numbers) <= set(keys) else keys if len(keys) == len(numbers) else []:
                names = {role: [series[key] for key in beside] for role, series in naming.items()}
                found.append(Pairing([scores[number] for number in numbers], names))
    return found


def _settle(table: WideTable, lines: Lines, pairings: list[Pairing], reading: Reading) -> Pairing | None:
    """By the person's answer, by the headings, or by which numbers differ from clip to clip as votes do."""
    fitting: dict[tuple[int, ...], tuple[Pairing, bool]] = {}
    for pairing in pairings:
        heading, names_clips = table.headings[pairing.scores[0]], holds_clips(table, lines, pairing.naming[0])
        if names_clips and all(table.roles.get(at) == "score" for at in pairing.scores):
            return pairing
        if not all(_come_back(block(table.body, lines.rows, columns)) for columns in pairing.names.values()):
            return None  # too few votes on each name to tell
        if naming_role(heading) and not names_clips:  # "video1" holds votes, and "comment1" stands beside it
            continue
        fit = _fit_of(table, lines, pairing, reading)
        is_alone = len(pairing.scores) == len(lines.columns)
        are_votes = role_of(heading_stem(heading)) == "score" or (is_alone and fit.may_be_votes)
        follow_columns = fit.by_column < 1e-6 and fit.by_label > 1e-3
        if are_votes and not follow_columns and _numbered_alike(table, pairing):
            return _unless_votes_are_left(table, lines, pairing)
        if fit.by_label < 1e-3:
            # A playing time differs from clip to clip too, but has decimals, and a count of replays has few values.
            is_clear = fit.by_label < 1e-6 and fit.are_whole and fit.may_be_votes and (is_alone or fit.grades > 3)
            fitting.setdefault(tuple(pairing.scores), (pairing, is_clear))
    if len(fitting) != 1:
        return None
    [(pairing, is_clear)] = fitting.values()
    return _unless_votes_are_left(table, lines, pairing) if is_clear else None


def paired_votes(
    table: WideTable, lines: Lines, pairing: Pairing, reading: Reading
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The votes, a number for the stimulus of each, and which cells they are."""
    numbers = without_codes(block(lines.numbers, lines.rows, pairing.scores))
    given = ~np.isnan(numbers) & ~np.isin(numbers, reading.mapping.no_vote or ())
    labels = numbered(*(block(table.body, lines.rows, columns)[given] for columns in pairing.names.values()))
    return numbers[given], labels, given


def _fit_of(table: WideTable, lines: Lines, pairing: Pairing, reading: Reading) -> _Fit:
    votes, labels, given = paired_votes(table, lines, pairing, reading)
    if not len(votes):
        return _Fit(1, 1, are_whole=False, may_be_votes=False, grades=0)
    by_label, are_whole = chance_of_equal_means(votes, labels), is_whole(votes)
    # A clip's size or length is the same for every viewer. A few votes need not show that the clips differ.
    vary = not determines(labels, votes) and (by_label < 1e-3 or (are_whole and len(votes) < 100))
    may_be_votes = vary and bool(np.median(np.abs(votes)) <= 100)
    return _Fit(
        by_label, chance_of_equal_means(votes, np.nonzero(given)[1]), are_whole, may_be_votes, len(np.unique(votes))
    )


def _unless_votes_are_left(table: WideTable, lines: Lines, pairing: Pairing) -> Pairing | None:
    left = (table.headings[at] for at in lines.columns if at not in pairing.scores)
    return None if any("score" in map(role_of, _words(heading)) for heading in left) else pairing


def headed_alike(table: WideTable, columns: Iterable[int]) -> list[list[int]]:
    """The groups of columns whose headings differ only in their numbers."""
    groups: dict[str, list[int]] = {}
    for at in columns:
        groups.setdefault(re.sub(r"\d+", "#", table.headings[at]), []).append(at)
    return [group for pattern, group in groups.items() if "#" in pattern and len(group) > 1]


def _numbered_alike(table: WideTable, pairing: Pairing) -> bool:
    """A name whose number no score has, as clip0 before score1, may mean that the two count differently."""
    [names] = (group for group in headed_alike(table, range(len(table.headings))) if pairing.naming[0] in group)
    of_names, of_scores = (sorted(number_in(table.headings[at]) for at in side) for side in (names, pairing.scores))
    return of_names == of_scores


def holds_clips(table: WideTable, lines: Lines, column: int) -> bool:
    labels = distinct(table.body[lines.rows[:20], column])
    return bool(naming_role(table.headings[column]) or (labels and all(map(looks_like_file, labels))))


def number_in(heading: str) -> str:
    return "".join(re.findall(r"\d+", heading))


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", heading[:100])


def heading_stem(heading: str) -> str:
    """Without its number, and without what a platform puts in front: "score" of "Answer.score_1"."""
    return " ".join(_words(heading.rpartition(".")[2]))


def naming_role(heading: str) -> str | None:
    role = role_of(stem := heading_stem(heading)) or second_role_of(stem)
    return role if role in ("stimulus", "scene", "hrc") else None
