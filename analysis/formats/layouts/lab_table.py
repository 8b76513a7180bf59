"""The test plan's tables: one for each lab and HRC, with a row per viewer and a column per scene."""

import re

import numpy as np
import pandas as pd

from analysis.formats.layouts.columns import read_titles
from analysis.formats.vote_table import DEFAULT_LAB
from sessions.spreadsheets.grid import SEARCHED_ROWS, cell_place, distinct, each
from sessions.spreadsheets.headings import is_summary, may_be_summary, plain, role_of
from sessions.spreadsheets.reading import Reading, counted, quoted

_TITLE = re.compile(
    r"(?:\blab(?:oratory)?\b[\s:_]*(?P<lab>.*?))?[\s,;_]*\bhrc(?:\s+no\b\.?)?[\s:_]*(?P<hrc>.+?)_*$", re.I
)
_ALTERNATES = re.compile(r"\(?alt(\.|ernates?)?\)?", re.I)


def _is_qualify(cell: str) -> bool:
    return plain(cell) == "qualify"


def is_lab_table(grid: np.ndarray) -> bool:
    for row in grid[:SEARCHED_ROWS]:
        if {"viewer", "hrc"} <= set(map(role_of, row)):
            return False
        if any(map(_is_qualify, row[:4])):
            return True
    return False


def read_lab_table(grid: np.ndarray, reading: Reading) -> pd.DataFrame:
    reading.format = "Per-lab table"
    headers = [int(row) for row in np.flatnonzero(each(grid[:, :4], _is_qualify, bool).any(axis=1))]
    read_titles(grid[: headers[0]], reading)
    titles = [_title(grid, header, reading) for header in headers]
    ends = [row for row, _, _ in titles[1:]] + [len(grid)]
    records: list[tuple[object, ...]] = []
    lab = ""
    for header, (_, named_lab, hrc), end in zip(headers, titles, ends, strict=True):
        lab = named_lab or lab
        records += _read_block(grid, header, end, lab or DEFAULT_LAB, hrc, reading)
    if reading.disqualified:
        reading.assumed.append(
            f"The table gives QUALIFY 0 to {counted(len(reading.disqualified), 'viewer')}. Their votes were read too."
        )
    columns = ["lab", "team", "viewer", "scene", "hrc", "kind", "score", "row", "column"]
    return pd.DataFrame(records, columns=columns, dtype=object)


def _title(grid: np.ndarray, header: int, reading: Reading) -> tuple[int, str, str]:
    for index in range(header - 1, max(-1, header - 6), -1):
        cells = [cell for cell in grid[index] if cell]
        if len(cells) == 4 and (plain(cells[0]), role_of(cells[2])) == ("lab", "hrc"):
            return index, cells[1], cells[3]
        if found := _TITLE.search(" ".join(cells)[:500]):
            return index, found["lab"] or "", found["hrc"]
    raise reading.error('no title such as "Lab X, HRC 4" stands above this table.', cell_place(header))


def _read_block(
    grid: np.ndarray, header: int, end: int, lab: str, hrc: str, reading: Reading
) -> list[tuple[object, ...]]:
    headings = list(grid[header])
    qualify = next(index for index, heading in enumerate(headings) if _is_qualify(heading))
    if qualify == 0:
        raise reading.error("the viewers' column must stand to the left of QUALIFY.", cell_place(header))
    repeats = [
        index
        for index in range(qualify + 1, len(headings) - 1)
        if re.fullmatch(r"(repeat)?scene\d*(repeat)?score\d*", plain(headings[index]) + plain(headings[index + 1]))
    ]
    scenes = [index for index in range(qualify + 1, min(repeats, default=len(headings))) if headings[index]]
    records: list[tuple[object, ...]] = []
    team = ""
    for index in range(header + 1, end):
        row = grid[index]
        viewer, verdict = row[qualify - 1], row[qualify]
        margin = distinct(row[:qualify])
        if not verdict and any(is_summary(cell) or may_be_summary(cell) for cell in margin):
            continue
        if not verdict and not distinct(row[qualify:]):
            if margin and row[0] and not _ALTERNATES.fullmatch(row[0]):
                team = re.sub(r"^team\s+", "", row[0], flags=re.I)
            continue
        if not viewer or verdict not in ("0", "1"):
            cause = f"QUALIFY is {quoted(verdict)}, not 1 or 0." if viewer else "this row has no viewer."
            raise reading.error(cause, cell_place(index))
        if qualify > 1 and row[0] and not _ALTERNATES.fullmatch(row[0]):
            team = row[0]
        if verdict == "0":
            reading.disqualified.add((lab, viewer))
        records += [(lab, team, viewer, headings[at], hrc, "test", row[at], index, at) for at in scenes if row[at]]
        records += [
            (lab, team, viewer, row[at], hrc, "repeat", row[at + 1], index, at + 1)
            for at in repeats
            if row[at] or row[at + 1]
        ]
    return records
