"""A row per crowd task, in which clip1, clip2 say what score1, score2 are about."""

import itertools
import re

import numpy as np

from analysis.formats.doubts.figures import is_whole
from analysis.formats.doubts.groups import chance_of_equal_means
from analysis.formats.doubts.kinship import numbered_series
from analysis.formats.layouts.wide_lines import Lines, WideTable
from analysis.formats.scores import mostly_scores
from sessions.spreadsheets.grid import block, column_key, distinct
from sessions.spreadsheets.headings import role_of
from sessions.spreadsheets.reading import Reading, listed, quoted


def pair_columns(table: WideTable, lines: Lines, reading: Reading) -> dict[int, int]:
    """For each column of scores, the column that names its stimulus. Other numbers leave `lines`."""
    if not table.viewer_rows or len(table.naming) != 1 or not len(lines.rows):
        return {}
    free = {at: text for at, text in enumerate(table.headings) if at not in table.roles and at not in lines.columns}
    names = [series for series in numbered_series(free) if _are_names(table, lines, list(series.values()))]
    numbers = ["".join(re.findall(r"\d+", table.headings[index])) for index in lines.columns]
    alike = next((series for series in names if sorted(series) == sorted(numbers)), None)
    pairs = {at: alike[number] for at, number in zip(lines.columns, numbers, strict=True)} if alike else {}
    if not pairs and names and (pairs := _pairs_by_votes(table, lines, names)):
        if others := [table.headings[at] or column_key(at) for at in lines.columns if at not in pairs]:
            reading.left_out.append(f"columns of numbers that do not go with the clips named: {listed(others)}.")
        lines.columns = sorted(pairs)
        lines.odd_columns = {at: oddity for at, oddity in lines.odd_columns.items() if oddity.certain}
    if pairs:
        evidence = "It names the stimulus of a column of scores."
        reading.evidence |= dict.fromkeys(map(column_key, pairs.values()), evidence)
        reading.unused = [text for text in reading.unused if text not in {free[at] for at in pairs.values()}]
        score, name = (quoted(table.headings[at]) for at in next(iter(pairs.items())))
        reading.assumed.append(f"{name} was taken to name the stimulus that {score} is about, and so on.")
    return pairs


def _are_names(table: WideTable, lines: Lines, columns: list[int]) -> bool:
    names = block(table.body, lines.rows, columns)
    each_once = len(columns) > 1 and all(len(distinct(row)) == len(row) for row in names[:200])
    return each_once and len(distinct(names)) <= names.size / 2 and not mostly_scores(names.ravel()[:200])


def _pairs_by_votes(table: WideTable, lines: Lines, names: list[dict[str, int]]) -> dict[int, int]:
    """Where the headings leave it open: the one series of numbers that differs from clip to clip, as votes do."""
    scored = numbered_series({at: table.headings[at] for at in lines.columns})
    found: dict[tuple[int, ...], list[int]] = {}
    is_clear = False
    for scores, clips in itertools.product([series for series in scored if len(series) > 1][:8], names[:8]):
        in_order = [clips[number] for number in sorted(clips, key=int)] if len(clips) == len(scores) else []
        numbers = sorted(scores, key=int)
        paired = [clips[number] for number in numbers] if set(scores) <= set(clips) else in_order
        columns = tuple(scores[number] for number in numbers)
        if paired and columns not in found:
            votes, labels = block(lines.numbers, lines.rows, list(columns)), block(table.body, lines.rows, paired)
            if (chance := chance_of_equal_means(votes.ravel(), labels.ravel())) < 1e-3:
                # A playing time differs from clip to clip too, but has decimals.
                found[columns], is_clear = paired, chance < 1e-6 and is_whole(votes[~np.isnan(votes)])
    pairs = dict(zip(*found.popitem(), strict=True)) if len(found) == 1 and is_clear else {}
    return {} if any(_names_votes(table.headings[at]) for at in lines.columns if at not in pairs) else pairs


def _names_votes(heading: str) -> bool:
    return "score" in map(role_of, re.findall(r"[^\W\d_]+", heading[:100]))
