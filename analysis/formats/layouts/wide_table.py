"""Votes as a matrix: a row per stimulus and a column per viewer, or the other way round."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.formats.layouts.columns import column_key, kept, offer_columns
from analysis.formats.layouts.summaries import sums_up, unlike_votes
from analysis.formats.layouts.wide_header import Side, label_columns, numbered
from analysis.formats.scores import mostly_scores, numbers_in
from analysis.formats.trial_kinds import is_training_flag, training_rows
from analysis.formats.vote_table import NO_HRC
from sessions.spreadsheets import limits
from sessions.spreadsheets.grid import cell_place, column_letter, distinct, each, filled_forward
from sessions.spreadsheets.headings import is_attribute, is_summary, may_be_summary, role_of
from sessions.spreadsheets.reading import Reading, listed, quoted

_NAMING_ROLES = ("viewer", "scene", "hrc", "stimulus")
_TESTED_FOR_MEANS = 4  # columns at each edge; a figure without a telling name does not stand among the viewers


@dataclass
class _Table:
    grid: np.ndarray
    top: int  # the first row of votes
    headings: list[str]
    roles: dict[int, str]

    @property
    def body(self) -> np.ndarray:
        return self.grid[self.top :]

    @property
    def naming(self) -> list[int]:
        return [index for index, role in self.roles.items() if role in _NAMING_ROLES]


def read_wide(grid: np.ndarray, header: int | None, roles: dict[int, str], reading: Reading) -> pd.DataFrame:
    headings = [""] * grid.shape[1] if header is None else list(grid[header])
    table = _Table(grid, 0 if header is None else header + 1, headings, roles)
    if header is not None:
        _skip_lower_header(table)
    viewer_rows = reading.mapping.layout == "viewer-rows" or (not reading.mapping.layout and "viewer" in roles.values())
    reading.layout = "viewer-rows" if viewer_rows else "stimulus-rows"

    rows = _named_rows(table, reading)
    columns = _vote_columns(table, rows, header, reading)
    if not reading.mapping.layout and _holds_measures(table, columns):
        raise reading.error("this looks like objective scores, not votes. If it does hold votes, name its layout.")
    offer_columns(reading, headings, table.body[rows], roles | dict.fromkeys(columns, "score"))
    if not len(rows):
        raise reading.error("there are no votes in it: no rows follow the header.")
    if len(columns) < 2 and "score" not in roles.values():
        raise reading.error(
            "no votes were found. A table needs the columns viewer, scene, hrc and score, or else a column of scores "
            f"for each viewer or stimulus. This one has {listed(filter(None, headings), 12) or 'no header'}."
        )
    rows = _without_summary_rows(table, rows, columns, reading)
    across = label_columns(grid, header, table.top, columns, roles, reading)
    down = _label_rows(table, rows, columns, viewer_rows, reading)
    return _melt(grid, down, across, reading)


def _holds_measures(table: _Table, columns: list[int]) -> bool:
    if not any(re.match(r"psnr|ssim|vmaf", heading, re.I) for heading in table.headings):
        return False
    return not columns or bool(np.mean(numbers_in(table.body[:, columns]) % 1 > 0) > 0.5)


def _skip_lower_header(table: _Table) -> None:
    """Header rows may also follow the one that names the columns: they have words, or no label, where votes belong."""
    rest = [index for index in range(len(table.headings)) if table.roles.get(index, "score") == "score"]
    for row in table.grid[table.top : table.top + 5]:
        names = [row[index] for index in table.naming if row[index]]
        unnamed = bool(table.naming) and all(role_of(name) or is_attribute(name) for name in names)
        merged = bool(names) and all(row[index] == table.headings[index] for index in table.naming)
        worded = len(distinct(row[rest])) > 0 and np.isnan(numbers_in(row[rest])).all() and not mostly_scores(row[rest])
        if not (merged or (unnamed and (worded or not names or all(map(_is_bare_role, names))))):
            return
        table.top += 1


def _is_bare_role(name: str) -> bool:
    return name.casefold() in ("viewer", "subject", "observer", "lab", "team", "scene", "src", "hrc", "age", "gender")


def _named_rows(table: _Table, reading: Reading) -> np.ndarray:
    """The rows of the body that can hold votes, judged by their labels alone."""
    body = table.body
    wanted = (body != "").any(axis=1)
    for index, heading in enumerate(table.headings):
        wanted &= kept(reading, column_key(index), heading, body[:, index])
    if not table.naming:
        return np.flatnonzero(wanted)
    names = body[:, table.naming]
    margin = body[:, : max(table.naming) + 1]
    incomplete = (names == "").any(axis=1)
    alone = (margin != "").sum(axis=1) == 1
    figures = each(names, is_summary, bool).any(axis=1)
    figures |= incomplete & each(margin, is_summary, bool).any(axis=1)
    figures |= alone & each(margin, _describes_viewers, bool).any(axis=1)
    figures |= (names == "").all(axis=1) | ((body != "").sum(axis=1) == 1) & (incomplete | (len(table.naming) == 1))
    figures |= (body == np.array(table.headings, dtype=object)).all(axis=1)
    _note_rows(table, np.flatnonzero(wanted & figures), reading)
    return np.flatnonzero(wanted & ~figures)


def _describes_viewers(label: str) -> bool:
    return bool(re.fullmatch(r"age|gender|sex|vision|acuity|glasses|experience|bias|correlation|date", label, re.I))


def _note_rows(table: _Table, rows: np.ndarray, reading: Reading) -> None:
    if len(rows):
        shown = [f"{table.top + row + 1} ({quoted(distinct(table.body[row])[0])})" for row in rows[:8]]
        more = f" and {len(rows) - 8} more" if len(rows) > 8 else ""
        reading.left_out.append(f"summaries, remarks or rows without a label: row {', '.join(shown)}{more}.")


def _vote_columns(table: _Table, rows: np.ndarray, header: int | None, reading: Reading) -> list[int]:
    body = table.body[rows]
    chosen = [index for index, role in table.roles.items() if role == "score"]
    above = table.grid[max(0, (header or 0) - 1) : table.top]
    free = [index for index in range(body.shape[1]) if index not in table.roles and (body[:, index] != "").any()]
    # Numbers to the left of the labels are row numbers or attributes, unless the labels stand at the far end.
    edge = min(table.naming, default=-1)
    leading = [index for index in free if index < edge] if sum(index > edge for index in free) > len(free) / 2 else []
    figures: list[int] = []
    columns: list[int] = []
    for index in free:
        heading = table.headings[index] or next(iter(distinct(above[:, index])), "")
        if is_summary(heading) or any(map(is_summary, above[:, index])):
            figures.append(index)
        elif (
            index in leading or is_attribute(heading) or is_training_flag(heading) or not mostly_scores(body[:, index])
        ):
            _leave_column(table, index, body[:, index], columns, free, reading)
        else:
            columns.append(index)
    numbers = numbers_in(body)
    doubtful = [index for index in columns if may_be_summary(table.headings[index])]
    plain = [index for index in columns if index not in doubtful]
    figures += [index for index in doubtful if sums_up(table.headings[index], numbers[:, index], numbers[:, plain])]
    for index in dict.fromkeys(plain[::-1][:_TESTED_FOR_MEANS] + plain[:_TESTED_FOR_MEANS]):
        if unlike_votes(numbers[:, index], numbers[:, [at for at in plain if at != index and at not in figures]]):
            figures.append(index)
    if figures:
        shown = [table.headings[index] or column_key(index) for index in sorted(figures)]
        reading.left_out.append(f"columns of summaries or other figures: {listed(shown)}.")
    return sorted({*chosen, *columns} - set(figures))


def _leave_column(
    table: _Table, index: int, cells: np.ndarray, columns: list[int], free: list[int], reading: Reading
) -> None:
    heading = table.headings[index]
    if columns and index != free[-1] and not is_attribute(heading) and not mostly_scores(cells):
        # It stands among the votes, so it may be a viewer's column with something wrong in it.
        reading.left_out.append(f"column {column_letter(index)} ({quoted(heading)}), which does not hold scores.")
    elif is_attribute(heading) and np.isin(numbers_in(cells[cells != ""]), (1, 2, 3, 4, 5)).all():
        reading.left_out.append(
            f"column {column_letter(index)} ({quoted(heading)}), whose heading is not that of votes."
        )
    else:
        reading.unused.append(heading or column_key(index))


def _without_summary_rows(table: _Table, rows: np.ndarray, columns: list[int], reading: Reading) -> np.ndarray:
    numbers = numbers_in(table.body[rows][:, columns])
    margin = table.body[rows, : max(table.naming, default=-1) + 1]
    doubtful = each(margin, may_be_summary, bool)
    plain = numbers[~doubtful.any(axis=1)].T
    figures = np.zeros(len(rows), bool)
    for at, column in zip(*np.nonzero(doubtful), strict=True):
        figures[at] |= sums_up(margin[at, column], numbers[at], plain)
    if not table.naming and len(rows) > 2:
        figures[-1] |= unlike_votes(numbers[-1], numbers[:-1].T)
    _note_rows(table, rows[figures], reading)
    return rows[~figures]


def _label_rows(table: _Table, rows: np.ndarray, columns: list[int], viewer_rows: bool, reading: Reading) -> Side:
    body = table.body[rows]
    labels: dict[str, np.ndarray] = {}
    last = max(table.naming, default=-1)
    for index, role in table.roles.items():
        if role in ("score", "ignore"):
            continue
        cells = body[:, index]
        if index < last and role in ("lab", "team", *_NAMING_ROLES) and (cells == "").any() and cells[:1].any():
            cells = filled_forward(cells)
            reading.assumed.append(f"Empty cells under {quoted(table.headings[index])} repeat the one above.")
        labels[f"condition {index}" if role == "condition" else role] = cells
    if not table.naming:
        labels["viewer" if viewer_rows else "scene"] = numbered("s" if viewer_rows else "pvs", len(rows))
    if not viewer_rows and "stimulus" not in labels:
        labels.setdefault("hrc", np.full(len(rows), NO_HRC, dtype=object))
    spare = [at for at in range(body.shape[1]) if table.roles.get(at, "ignore") == "ignore" and at not in columns]
    labels["training"] = training_rows([(table.headings[index], body[:, index]) for index in spare], len(rows))
    return Side(rows + table.top, labels)


def _melt(grid: np.ndarray, down: Side, across: Side, reading: Reading) -> pd.DataFrame:
    """An empty cell gives no row: in a matrix it mostly means that the viewer was never shown the stimulus."""
    cells = grid[np.ix_(down.indices, across.indices)]
    rows, columns = np.nonzero(cells != "")
    limits.check_vote_count(len(rows), reading.name)
    labels = {role: values[rows] for role, values in down.labels.items()}
    labels |= {role: values[columns] for role, values in across.labels.items()}
    if "viewer" not in labels or not ("stimulus" in labels or "scene" in labels):
        absent = "viewer" if "viewer" not in labels else "scene"
        raise reading.error(f"nothing in this table names the {absent}.", cell_place(int(down.indices[0]) - 1))
    draft = pd.DataFrame(labels | {"score": cells[rows, columns]}, dtype=object)
    return draft.assign(row=down.indices[rows], column=across.indices[columns])
