"""Tables of objective scores: a row for each stimulus, and a column for each measure."""

from pathlib import Path

import numpy as np
import pandas as pd

from analysis.formats.layouts.columns import assign_roles, find_header
from analysis.formats.measure_cells import read_measure, refuse_thousands
from analysis.formats.stimuli import split_names
from analysis.formats.votes import read_file
from sessions.spreadsheets.grid import SEARCHED_ROWS, cell_place, distinct, each
from sessions.spreadsheets.headings import is_summary, may_be_summary, plain, role_of
from sessions.spreadsheets.lists import load_table
from sessions.spreadsheets.reading import listed, quoted
from sessions.spreadsheets.workbooks import is_workbook


def _names_stimuli(grid: np.ndarray) -> bool:
    rows = ({role_of(cell) for cell in row if cell} for row in grid[:SEARCHED_ROWS])
    return any("stimulus" in roles or {"scene", "hrc"} <= roles for roles in rows)


def read_objective(path: str | Path, *, sheet: str | None = None) -> pd.DataFrame:
    return parse_objective(read_file(path), str(path), sheet=sheet)


def parse_objective(data: bytes, name: str, *, sheet: str | None = None) -> pd.DataFrame:
    """`scene`, `hrc`, `lab` if the file has it, and a column of floats for each measure."""
    grid, reading = load_table(data, name, sheet, _names_stimuli)
    header = find_header(grid, reading) or 0
    headings, body = list(grid[header]), grid[header + 1 :]
    column_of = {role: index for index, role in assign_roles(headings, body, reading).items()}
    if "lab" not in column_of and "test" in (words := [plain(heading) for heading in headings]):
        column_of["lab"] = words.index("test")  # VQEG's word for an experiment
    naming = ["scene", "hrc"] if {"scene", "hrc"} <= set(column_of) else ["stimulus"]
    if naming[0] not in column_of:
        raise reading.error(
            f"objective scores need the columns scene and hrc, or a file name; it has {listed(filter(None, headings))}."
        )
    unnamed = (body[:, [column_of[role] for role in naming]] == "").any(axis=1)
    summary = each(body, lambda cell: is_summary(cell) or may_be_summary(cell), bool).any(axis=1)
    if (nameless := unnamed & ~summary & ((body != "").sum(axis=1) > 1)).any():
        raise reading.error("this row has no scene or no HRC.", cell_place(header + 1 + int(nameless.argmax())))
    rows = np.flatnonzero(~unnamed)
    body, rows = body[rows], rows + header + 1
    if not len(rows):
        raise reading.error("no rows follow the header.")
    labels = {role: body[:, column_of[role]] for role in ("lab", *naming) if role in column_of}
    if "stimulus" in labels:
        names = labels.pop("stimulus")
        pairs = split_names(distinct(names), reading)
        labels["scene"], labels["hrc"] = np.array([pairs[name] for name in names], dtype=object).T
    table = pd.DataFrame(labels, dtype=str)
    if (twice := table.duplicated()).any():
        raise reading.error("this stimulus has a row already.", cell_place(rows[int(twice.argmax())]))
    taken = {index for role, index in column_of.items() if role in ("lab", "scene", "hrc", "stimulus")}
    measures = {}
    for index in (index for index in range(len(headings)) if index not in taken and distinct(body[:, index])):
        if (values := read_measure(body[:, index], headings[index], rows, index, reading)) is not None:
            if headings[index] in table:
                raise reading.error(f"two columns are headed {quoted(headings[index])}.", cell_place(header))
            table[headings[index]] = values
            measures[headings[index]] = body[:, index]
    # In a workbook a point is decimal, and a comma shows a number that was stored as text.
    if not is_workbook(data) or any("," in cell for cells in measures.values() for cell in distinct(cells)):
        refuse_thousands(measures, reading)
    if len(table.columns) == len(labels):
        raise reading.error("no column holds the numbers of a measure.")
    return table
