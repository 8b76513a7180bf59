"""What the header rows of a wide table say about each column of votes."""

from dataclasses import dataclass

import numpy as np

from analysis.formats.doubts.viewer_groups import names_devices
from analysis.formats.layouts.columns import chosen_role, kept, offer
from analysis.formats.vote_table import NO_HRC, SPARE
from sessions.spreadsheets.grid import column_letter, distinct, filled_forward
from sessions.spreadsheets.headings import is_attribute, role_of
from sessions.spreadsheets.reading import Reading, listed


@dataclass
class Side:
    """The rows or the columns of a matrix: where they are in the grid, and their labels by role."""

    indices: np.ndarray
    labels: dict[str, np.ndarray]


@dataclass
class _Row:
    index: int
    caption: str
    cells: np.ndarray
    role: str | None

    @property
    def key(self) -> str:
        return f"row {self.index + 1}"


def numbered(prefix: str, count: int) -> np.ndarray:
    digits = max(2, len(str(count)))
    return np.array([f"{prefix}{number:0{digits}}" for number in range(1, count + 1)], dtype=object)


def label_columns(
    grid: np.ndarray, header: int | None, top: int, columns: list[int], roles: dict[int, str], reading: Reading
) -> Side:
    rows = [] if header is None else _header_rows(grid, header, top, columns, roles, reading)
    viewer_columns = reading.layout == "stimulus-rows"
    if viewer_columns:
        _find_viewer_rows(rows, reading)
    else:
        _find_stimulus_rows(rows, set(roles.values()), reading)
    wanted = np.ones(len(columns), bool)
    for row in rows:
        if row.role not in (None, "ignore"):
            reading.evidence[row.key] = "By its caption." if role_of(row.caption) else "It heads the columns of scores."
        offer(reading, row.key, row.caption, row.role or "ignore", row.cells)
        wanted &= kept(reading, row.key, row.caption, row.cells)
    labels = {
        f"condition r{row.index}" if row.role == "condition" else str(row.role): row.cells
        for row in rows
        if row.role not in (None, "ignore", "score")
        # With one value kept, it no longer tells HRCs apart.
        and not (row.role == "condition" and len(distinct(row.cells[wanted])) == 1)
    }
    labels |= {SPARE + row.key: row.cells for row in rows if row.role in (None, "ignore") and viewer_columns}
    if viewer_columns:
        labels["viewer"] = _name_every_column(labels.get("viewer"), columns, reading)
    elif not {"scene", "hrc", "stimulus"} & set(labels):
        labels["scene"] = numbered("pvs", len(columns))
    if not viewer_columns and not {"hrc", "stimulus"} & {*labels, *roles.values()}:
        labels["hrc"] = np.full(len(columns), NO_HRC, dtype=object)
    return Side(np.array(columns)[wanted], {role: cells[wanted] for role, cells in labels.items()})


def _header_rows(
    grid: np.ndarray, header: int, top: int, columns: list[int], roles: dict[int, str], reading: Reading
) -> list[_Row]:
    first = header
    while first > 0 and header - first < 8 and distinct(grid[first - 1, columns]):
        first -= 1
    rows = []
    for index in range(first, top):
        cells = grid[index, columns]
        captions = [] if index == header else distinct(grid[index, : columns[0]])
        caption = next((text for text in captions if role_of(text) or is_attribute(text)), "")
        role = chosen_role(reading, f"row {index + 1}", caption)
        if role is None and caption and role_of(caption) not in roles.values():
            role = role_of(caption) or "ignore"
        # A lone cell is a title over the scores, unless its caption says what it is.
        if len(distinct(cells)) > 1 or (distinct(cells) and role in ("lab", "team", "scene", "hrc")):
            rows.append(_Row(index, caption, cells, role))
    finest = max(rows, key=lambda row: ((row.cells != "").sum(), len(distinct(row.cells))), default=None)
    for row in rows:
        if row is not finest or (row.role in ("lab", "team") or (row.cells != "").mean() <= 0.5):
            row.cells = filled_forward(row.cells)
    return rows


def _combinations(rows: list[_Row]) -> int:
    return len(set(zip(*(row.cells for row in rows), strict=True)))


def _find_viewer_rows(rows: list[_Row], reading: Reading) -> None:
    def free() -> list[_Row]:
        return [row for row in rows if row.role is None]

    if free() and not any(row.role == "viewer" for row in rows):
        max(reversed(free()), key=lambda row: len(distinct(row.cells))).role = "viewer"
    if free() and not any(row.role == "lab" for row in rows):
        viewer = [row for row in rows if row.role == "viewer"]
        # Best a row that never differs between the columns of one viewer, and that groups them.
        groups = [row for row in free() if len(distinct(row.cells)) < len(row.cells) and _in_runs(row.cells)]
        groups = [row for row in groups if not names_devices(distinct(row.cells))]
        if groups:
            lab = min(groups, key=lambda row: _combinations([*viewer, row]))
            lab.role = "lab"
            reading.assumed.append(f"Row {lab.index + 1} ({listed(distinct(lab.cells))}) was taken as the lab.")
    for row in free():
        naming = [other for other in rows if other.role in ("viewer", "lab", "condition")]
        if _combinations([*naming, row]) > _combinations(naming):
            row.role = "condition"
            if not reading.answer(reading.mapping.keep, row.key, row.caption):
                reading.assumed.append(
                    f"Each viewer has a column for each of {listed(distinct(row.cells))} ({row.key}), so that was "
                    "made a part of the HRC. You can keep only one of them instead."
                )
        else:
            reading.unused.append(row.key)


def _in_runs(cells: np.ndarray) -> bool:
    return int((cells[1:] != cells[:-1]).sum()) + 1 == len(set(cells))


def _find_stimulus_rows(rows: list[_Row], column_roles: set[str], reading: Reading) -> None:
    taken = column_roles | {row.role for row in rows}
    absent = [] if "stimulus" in taken else [role for role in ("scene", "hrc") if role not in taken]
    free = [row for row in rows if row.role is None]
    if not absent or not free:
        return
    # One row, or a row of numbers or codes above the names.
    if len(absent) == 2 and (len(free) == 1 or all(len(distinct(row.cells)) == len(row.cells) for row in free)):
        free[-1].role = "stimulus"
        return
    for row, role in zip(free[-len(absent) :], absent, strict=True):
        row.role = role
        reading.assumed.append(f"Row {row.index + 1} ({listed(distinct(row.cells), 3)}) was taken as the {role}.")


def _name_every_column(names: np.ndarray | None, columns: list[int], reading: Reading) -> np.ndarray:
    if names is None:
        names = numbered("s", len(columns))
        reading.assumed.append(f"The viewers have no names, and were numbered {names[0]} to {names[-1]} from the left.")
    elif (names == "").any():
        stand_ins = np.array([f"column {column_letter(index)}" for index in columns], dtype=object)
        reading.assumed.append(f"Scores without a heading were taken as viewers: {listed(stand_ins[names == ''])}.")
        names = np.where(names == "", stand_ins, names)
    return names
