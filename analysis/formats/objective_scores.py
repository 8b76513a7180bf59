"""Tables of objective scores: a row for each stimulus, and a column for each measure."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.formats.doubts.choices import give
from analysis.formats.layouts.columns import assign_roles, find_header, offer_columns
from analysis.formats.measure_cells import counts_rows, is_mean, read_measure, refuse_thousands
from analysis.formats.scores import mostly_scores
from analysis.formats.stimuli import looks_like_file, name_other_half, split_names
from analysis.formats.votes import read_file
from sessions.spreadsheets.grid import SEARCHED_ROWS, cell_place, column_key, distinct, each, sample_of
from sessions.spreadsheets.headings import is_summary, is_total, may_be_summary, plain, role_of
from sessions.spreadsheets.lists import load_table
from sessions.spreadsheets.reading import Choice, Mapping, Part, ReadError, Reading, counted, listed, quoted
from sessions.spreadsheets.workbooks import is_workbook

_ERROR_CELL = re.compile(r"#[A-Z][A-Z/0_]{1,12}[!?]|Err:5\d\d")  # as spreadsheets write them, in any language
_LABELS = ("lab", "scene", "hrc", "stimulus", "condition")
_MOST_SUMMARIES = 10
_HRC_IS = "An HRC is the processing that the clip went through."


@dataclass
class ObjectiveTable:
    scores: pd.DataFrame
    headings: list[str]
    about_file: list[str]
    doubts: list[tuple[str, str, str]]  # scene, HRC and the warning that a study's own download carries on it

    @property
    def warnings(self) -> list[str]:
        carried = (f"The measures of {scene} × {hrc} are in doubt: {cause}" for scene, hrc, cause in self.doubts)
        return [*self.about_file, *carried]


def _names_stimuli(grid: np.ndarray) -> bool:
    rows = ({role_of(cell) for cell in row if cell} for row in grid[:SEARCHED_ROWS])
    return any("stimulus" in roles or {"scene", "hrc"} <= roles for roles in rows)


def read_objective(path: str | Path, *, sheet: str | None = None, mapping: Mapping | None = None) -> pd.DataFrame:
    return parse_objective(read_file(path), str(path), sheet=sheet, mapping=mapping)


def parse_objective(
    data: bytes, name: str, *, sheet: str | None = None, mapping: Mapping | None = None
) -> pd.DataFrame:
    """`scene`, `hrc`, `lab` if the file has it, and a column of floats for each measure."""
    return parse_objective_table(data, name, sheet=sheet, mapping=mapping).scores


def parse_objective_table(
    data: bytes, name: str, *, sheet: str | None = None, mapping: Mapping | None = None
) -> ObjectiveTable:
    """Of the mapping, the roles and the split count."""
    grid, reading = load_table(data, name, sheet, _names_stimuli)
    reading.mapping = mapping or Mapping()
    header = find_header(grid, reading)
    if header is None:
        counts = (grid[:SEARCHED_ROWS] != "").sum(axis=1)
        header = int(np.argmax(counts >= counts.max() - 1))
    reading.sample = sample_of(grid, range(header, min(len(grid), header + 6)))
    headings, body = list(grid[header]), grid[header + 1 :]
    if any(map(looks_like_file, headings[:1])) and mostly_scores(grid[header, 1:]):
        raise reading.error("this row holds scores already. Put a row of headings above it.", cell_place(header))
    errors = each(body, lambda cell: bool(_ERROR_CELL.fullmatch(cell)), bool)
    body = np.where(errors, "", body)
    warnings = []
    if errors.any():
        row, column = np.argwhere(errors)[0]
        warnings.append(
            f"{name} has {counted(int(errors.sum()), 'cell')} with an error, first "
            f"{grid[header + 1 + row, column]} in {cell_place(header + 1 + row, column)}. Such a cell gives no value."
        )
    roles = assign_roles(headings, body, reading)
    offer_columns(reading, headings, body, roles)
    column_of = {role: index for index, role in roles.items()}
    if "lab" not in column_of and "test" in (words := [plain(heading) for heading in headings]):
        column_of["lab"] = words.index("test")  # VQEG's word for an experiment
    naming = ["scene", "hrc"] if {"scene", "hrc"} <= set(column_of) else ["stimulus"]
    if naming[0] not in column_of:
        raise _ask_for_labels(headings, reading)
    unnamed = (body[:, [column_of[role] for role in naming]] == "").any(axis=1)
    summary = each(body, lambda cell: is_summary(cell) or may_be_summary(cell), bool).any(axis=1)
    if (nameless := unnamed & ~summary & ((body != "").sum(axis=1) > 1)).any():
        raise reading.error("this row has no scene or no HRC.", cell_place(header + 1 + int(nameless.argmax())))
    rows = np.flatnonzero(~unnamed)
    if summaries := _summary_rows(body[rows], [column_of[role] for role in naming]):
        first = rows[summaries[0]]
        warnings.append(
            f"{name} has {counted(len(summaries), 'row')} of means or totals, first {cell_place(header + 1 + first)} "
            f"({quoted(distinct(body[first])[0])}). Such a row is left out."
        )
        rows = np.delete(rows, summaries)
    body, rows = body[rows], rows + header + 1
    if not len(rows):
        raise reading.error("no rows follow the header.")
    conditions = [index for index, role in roles.items() if role == "condition"]
    table = _label_rows(body, column_of, conditions, reading)
    labels = list(table)
    if (twice := table.duplicated()).any():
        raise _ask_about_twins(table, body, reading, cell_place(rows[int(twice.argmax())]))
    taken = {*conditions, *(index for role, index in column_of.items() if role in _LABELS)}
    taken |= {index for index in roles if reading.answer(reading.mapping.roles, headings[index]) == "ignore"}
    measures = {}
    for index in (index for index in range(len(headings)) if index not in taken and distinct(body[:, index])):
        if counts_rows(body[:, index], headings[index], index) and roles.get(index) != "score":
            if headings[index]:
                warnings.append(f"In {name}, {quoted(headings[index])} is a running number, and is left out.")
        elif (values := read_measure(body[:, index], headings[index], rows, index, reading)) is not None:
            if headings[index] in table:
                raise reading.error(f"two columns are headed {quoted(headings[index])}.", cell_place(header))
            table[headings[index]] = values
            measures[headings[index]] = body[:, index]
    # In a workbook a point is decimal, and a comma shows a number that was stored as text.
    if not is_workbook(data) or any("," in cell for cells in measures.values() for cell in distinct(cells)):
        refuse_thousands(measures, reading)
    if len(table.columns) == len(labels):
        raise reading.error("no column holds the numbers of a measure.")
    doubts = []
    if "warnings" in headings:  # our own measures.csv
        causes = zip(table["scene"], table["hrc"], body[:, headings.index("warnings")], strict=True)
        doubts = [(scene, hrc, cause) for scene, hrc, cause in causes if cause]
    return ObjectiveTable(table, headings, warnings, doubts)


def _summary_rows(body: np.ndarray, naming: list[int]) -> list[int]:
    """It takes two signs of three: the word, no file's name among those of files, and the others' mean."""
    names = body[:, naming]
    words = each(names, lambda cell: is_summary(cell) or may_be_summary(cell) or is_total(cell), bool)
    worded = np.asarray(words.any(axis=1))
    files = each(names[:, 0], looks_like_file, bool)
    no_file = ~files & ((~files).sum() < min(len(files) / 2, _MOST_SUMMARIES))
    cells, others = np.delete(body, naming, axis=1), ~(worded | no_file)

    def averages_others(row: int) -> bool:
        groups = [others, *(others & (column == column[row]) for column in names.T)]
        return any(is_mean(cells[row], cells[group]) for group in groups)

    found, real = [], set[str]()
    for row in map(int, np.flatnonzero(~others)):
        if real.isdisjoint(names[row]) and ((worded[row] and no_file[row]) or averages_others(row)):
            found.append(row)
        else:
            real.update(names[row][words[row]])  # an HRC called "median" may equal a mean once, by chance
    return [row for row in found if real.isdisjoint(names[row])]


def _label_rows(body: np.ndarray, column_of: dict[str, int], conditions: list[int], reading: Reading) -> pd.DataFrame:
    labels = {role: body[:, index] for role, index in column_of.items() if role in _LABELS}
    if not {"scene", "hrc"} <= set(labels):
        telling = [column_of[role] for role in ("lab", "stimulus") if role in labels] + conditions
        if {"scene", "hrc"} & set(labels) and pd.DataFrame(body[:, telling]).duplicated().any():
            name_other_half(labels, reading)
        else:
            pairs = split_names(distinct(labels["stimulus"]), reading)
            labels["scene"], labels["hrc"] = np.array([pairs[name] for name in labels["stimulus"]], dtype=object).T
    for index in conditions:
        labels["hrc"] = each(labels["hrc"] + " " + body[:, index], str.strip)
    return pd.DataFrame({role: labels[role] for role in ("lab", "scene", "hrc") if role in labels}, dtype=str)


def _ask_about_twins(table: pd.DataFrame, body: np.ndarray, reading: Reading, place: str) -> ReadError:
    """A column may add to the labels, or hold one that was taken from the wrong column."""

    def instead(part: Part, role: str, label: str, *replaced: str) -> Choice:
        unused = [(other, "ignore") for other in reading.parts if other.role in replaced]
        return give(reading, label, (part, role), *unused)

    cells = {column_key(index): column for index, column in enumerate(body.T)}
    choices = []
    for part in _worded(reading) or _numbered_settings(table, cells, reading):
        choices.append(give(reading, f"{part.title} is a further condition", (part, "condition")))
        if not table.assign(scene="", hrc=cells[part.key]).duplicated().any():
            choices.append(
                instead(part, "stimulus", f"{part.title} names the whole stimulus", "scene", "hrc", "stimulus")
            )
            continue
        for role, word in (("hrc", "HRC"), ("scene", "scene")):
            if not table.assign(**{role: cells[part.key]}).duplicated().any():
                choices.append(instead(part, role, f"The {word} is in {part.title}", role))
    cause = "this stimulus has a row already."
    if not choices:
        return reading.error(cause, place)
    explained = f" {_HRC_IS}" if any(choice.label.startswith("The HRC") for choice in choices) else ""
    return reading.ask(f"{cause}{explained} What tells them apart?", choices, place)


def _numbered_settings(table: pd.DataFrame, cells: dict[str, np.ndarray], reading: Reading) -> list[Part]:
    """A bit rate or a QP has a few values, which tell all rows apart."""
    spare = [part for part in reading.parts if part.role == "ignore" and 1 < len(part.values) <= len(table) / 2]
    spare = [part for part in spare if "frame" not in plain(part.heading).removesuffix("framerate")]
    return [part for part in spare if not table.assign(setting=cells[part.key]).duplicated().any()][:6]


def _worded(reading: Reading) -> list[Part]:
    spare = [part for part in reading.parts if part.role == "ignore" and part.heading and part.samples]
    return [part for part in spare if not mostly_scores(np.array(part.samples, dtype=object))][:6]


def _ask_for_labels(headings: list[str], reading: Reading) -> ReadError:
    cause = f"objective scores need the columns scene and HRC, or a file name; it has {listed(filter(None, headings))}."
    role, word = ("hrc", "HRC") if any(part.role == "scene" for part in reading.parts) else ("scene", "scene")
    parts = _worded(reading) or [part for part in reading.parts if part.role == "ignore" and part.heading][:6]
    if not parts:
        return reading.error(cause)
    choices = [give(reading, f"The {word} is in {part.title}", (part, role)) for part in parts]
    choices += [give(reading, f"{part.title} names the whole stimulus", (part, "stimulus")) for part in parts]
    return reading.ask(f"{cause} {_HRC_IS} Where is the {word}?", choices)
