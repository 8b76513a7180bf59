"""Settling which rows and columns of a wide table hold votes, and accounting for the others."""

import re
from dataclasses import dataclass, field

import numpy as np

from analysis.formats.doubts import kinship
from analysis.formats.doubts.figures import sums_up, tallies_among
from analysis.formats.doubts.matrix import equal_blocks
from analysis.formats.doubts.odd_lines import Oddity, derived_series, find_oddities, follows_a_label
from analysis.formats.layouts.columns import kept
from analysis.formats.layouts.known_tools import holds_moments
from analysis.formats.scores import mostly_scores, numbers_in
from analysis.formats.trial_kinds import is_training_flag
from sessions.spreadsheets.grid import block, column_key, distinct, each
from sessions.spreadsheets.headings import is_attribute, is_summary, may_be_summary
from sessions.spreadsheets.reading import Reading, listed, quoted

NAMING_ROLES = ("viewer", "scene", "hrc", "stimulus")


@dataclass
class WideTable:
    grid: np.ndarray
    header: int | None
    top: int  # the first row of votes
    headings: list[str]
    roles: dict[int, str]
    viewer_rows: bool

    @property
    def body(self) -> np.ndarray:
        return self.grid[self.top :]

    @property
    def naming(self) -> list[int]:
        return [index for index, role in self.roles.items() if role in NAMING_ROLES]

    def row_key(self, row: int) -> str:
        return f"row {self.top + row + 1}"

    def row_labels(self, rows: np.ndarray) -> list[str]:
        return [" ".join(filter(None, cells)) for cells in block(self.body, rows, sorted(self.naming)).tolist()]

    def column_labels(self, columns: list[int]) -> list[str]:
        """From the header row that tells the columns apart best."""
        if self.header is None:
            return [""] * len(columns)
        stacked = self.grid[max(0, self.header - 4) : self.top, columns]
        return list(max(stacked[::-1], key=lambda cells: len(distinct(cells))))


@dataclass
class Lines:
    """Rows are counted from the table's `top`. Those in doubt are still among `rows` and `columns`."""

    rows: np.ndarray
    columns: list[int]
    numbers: np.ndarray  # of the whole body
    figures: list[int] = field(default_factory=list)  # columns that are worked out from the votes
    only_tallies: bool = False
    odd_rows: dict[int, Oddity] = field(default_factory=dict)
    odd_columns: dict[int, Oddity] = field(default_factory=dict)


def settle_lines(table: WideTable, reading: Reading) -> Lines:
    lines = Lines(_named_rows(table, reading), [], numbers_in(table.body))
    if not table.naming:  # blocks may be divided by a row of dashes or by a title
        numeric = lines.rows[~np.isnan(lines.numbers[lines.rows]).all(axis=1)]
        lines.rows = numeric if equal_blocks(numeric) else lines.rows
    _choose_columns(table, lines, reading)
    if len(lines.rows) and lines.columns:
        _drop_summary_rows(table, lines, reading)
        # Figures below the votes blur the tests of the columns, and figures beside them those of the rows.
        odd_rows, before = _odd_rows(table, lines), len(lines.columns)
        _test_columns(table, lines, np.setdiff1d(lines.rows, list(odd_rows)), reading)
        _drop_odd_rows(table, lines, odd_rows if len(lines.columns) == before else _odd_rows(table, lines), reading)
        _warn_of_odd_viewers(table, lines, reading)
    return lines


def _warn_of_odd_viewers(table: WideTable, lines: Lines, reading: Reading) -> None:
    odd = lines.odd_rows if table.viewer_rows else lines.odd_columns
    passing = [at for at, oddity in odd.items() if oddity.passes]
    if not passing:
        return
    labels = table.row_labels(np.array(passing)) if table.viewer_rows else table.column_labels(passing)
    by_reason: dict[str, list[str]] = {}
    for at, label in zip(passing, labels, strict=True):
        key = table.row_key(at) if table.viewer_rows else column_key(at)
        by_reason.setdefault(odd[at].reason, []).append(label or key)
    for reason, names in by_reason.items():
        reading.assumed.append(
            f"{'Each of ' * (len(names) > 1)}{listed(names)} {reason}, but was read as a viewer. If it is none, "
            "leave it out."
        )


def column_kinship(table: WideTable, columns: list[int]) -> kinship.Kinship:
    labels = table.column_labels(columns)
    return kinship.of_stimulus_headings(labels) if table.viewer_rows else kinship.of_viewers(labels)


def _chosen_rows(table: WideTable, reading: Reading) -> dict[int, str]:
    keys = {key.strip().casefold(): role for key, role in reading.mapping.roles.items()}
    rows = {int(key[4:]) - 1 - table.top: role for key, role in keys.items() if re.fullmatch(r"row \d{1,9}", key)}
    return {row: role for row, role in rows.items() if 0 <= row < len(table.body) and role in ("score", "ignore")}


def answered_rows(table: WideTable, reading: Reading) -> dict[int, str]:
    return {row: role for row, role in _chosen_rows(table, reading).items() if distinct(table.body[row])}


def _named_rows(table: WideTable, reading: Reading) -> np.ndarray:
    """The rows of the body that can hold votes, judged by their labels alone."""
    body = table.body
    wanted = (body != "").any(axis=1)
    for index, heading in enumerate(table.headings):
        wanted &= kept(reading, column_key(index), heading, body[:, index])
    figures = np.zeros(len(body), bool)
    if table.naming:
        names = body[:, table.naming]
        margin = body[:, : max(table.naming) + 1]
        incomplete = (names == "").any(axis=1)
        alone = (margin != "").sum(axis=1) == 1
        figures |= each(names, is_summary, bool).any(axis=1)
        figures |= incomplete & each(margin, is_summary, bool).any(axis=1)
        figures |= alone & each(margin, _describes_viewers, bool).any(axis=1)
        figures |= (names == "").all(axis=1)
        # Below fully labelled rows and then an empty one, half a label marks a note on the viewers.
        last = max(np.flatnonzero(~incomplete), default=len(body))
        if last + 1 < len(body) and not distinct(body[last + 1]) and not (incomplete & wanted)[:last].any():
            figures[last + 1 :] = True
        figures |= ((body != "").sum(axis=1) == 1) & (incomplete | (len(table.naming) == 1))
    if table.header is not None:
        same = body == np.array(table.headings, dtype=object)
        figures |= same.all(axis=1)
        if any(table.headings[index] for index in table.naming):
            anew = same[:, table.naming].all(axis=1) & wanted & ~figures
            if anew[1:].any():
                raise reading.error(
                    "a second table begins here, with other headings. Put the tables side by side, or on sheets of "
                    "their own.",
                    table.row_key(int(anew[1:].argmax()) + 1),
                )
    for row, role in _chosen_rows(table, reading).items():
        figures[row] = role == "ignore"
    _note_rows(table, np.flatnonzero(wanted & figures), reading)
    return np.flatnonzero(wanted & ~figures)


def _describes_viewers(label: str) -> bool:
    return bool(re.fullmatch(r"age|gender|sex|vision|acuity|glasses|experience|bias|correlation|date", label, re.I))


def _note_rows(table: WideTable, rows: np.ndarray, reading: Reading) -> None:
    if len(rows):
        shown = [f"{table.top + row + 1} ({quoted(distinct(table.body[row])[0])})" for row in rows[:8]]
        more = f" and {len(rows) - 8} more" if len(rows) > 8 else ""
        reading.left_out.append(f"summaries, remarks or rows without a label: row {', '.join(shown)}{more}.")


def _choose_columns(table: WideTable, lines: Lines, reading: Reading) -> None:
    """By their headings, and by whether they hold numbers at all."""
    body = table.body[lines.rows]
    above = table.grid[max(0, (table.header or 0) - 1) : table.top]
    free = [index for index in range(body.shape[1]) if index not in table.roles and (body[:, index] != "").any()]
    # Numbers to the left of the labels are row numbers or attributes, unless the labels stand at the far end.
    edge = min(table.naming, default=-1)
    leading = [index for index in free if index < edge] if sum(index > edge for index in free) > len(free) / 2 else []
    kin = dict(zip(free, column_kinship(table, free).kin, strict=True)) if free else {}
    aside: dict[int, str] = {}
    for index in free:
        heading = table.headings[index] or next(iter(distinct(above[:, index])), "")
        if is_summary(heading) or any(map(is_summary, above[:, index])):
            lines.figures.append(index)
        elif not mostly_scores(body[:, index]):
            aside[index] = "It holds dates." if holds_moments(body[:, index]) else "It holds text, not scores."
            if kin[index] and not table.viewer_rows:
                lines.odd_columns[index] = Oddity("is headed like a viewer, but holds text", False)
        elif is_attribute(heading) or is_training_flag(heading):
            aside[index] = "Its heading is that of an attribute."
        elif index in leading and not kin[index]:
            aside[index] = "It stands before the labels."
        else:
            lines.columns.append(index)
    numbers = lines.numbers[lines.rows].T
    doubtful = [index for index in lines.columns if may_be_summary(table.headings[index])]
    plain = [index for index in lines.columns if index not in doubtful]
    lines.figures += [index for index in doubtful if sums_up(table.headings[index], numbers[index], numbers[plain])]
    if lines.figures:
        shown = [table.headings[index] or column_key(index) for index in sorted(lines.figures)]
        reading.left_out.append(f"columns of summaries or other figures: {listed(shown)}.")
    reading.evidence |= dict.fromkeys(map(column_key, lines.figures), "Its heading is that of a summary.")
    chosen = [index for index, role in table.roles.items() if role == "score"]
    lines.columns = sorted({*chosen, *lines.columns} - set(lines.figures))
    for index, evidence in aside.items():
        _set_aside(table, lines, index, evidence, reading)


def _set_aside(table: WideTable, lines: Lines, index: int, evidence: str, reading: Reading) -> None:
    heading, columns = table.headings[index], lines.columns
    reading.evidence[column_key(index)] = evidence
    own, votes = lines.numbers[lines.rows, index], block(lines.numbers, lines.rows[:300], columns)
    like_votes = bool(columns) and not np.isnan(own).all() and not np.isnan(votes).all()
    like_votes = (
        like_votes and min(np.nanmin(votes), 1) <= np.nanmin(own) and np.nanmax(own) <= max(np.nanmax(votes), 5)
    )
    initials = all(re.fullmatch(r"[A-Z]{2,3}", table.headings[at]) for at in (index, *columns))
    if like_votes and initials and not table.viewer_rows:
        lines.odd_columns[index] = Oddity("may be a viewer's initials, or an attribute", False)
    elif columns and columns[0] < index < columns[-1] and not mostly_scores(table.body[lines.rows, index]):
        reading.left_out.append(f"{column_key(index)} ({quoted(heading)}), which does not hold scores.")
    elif like_votes and is_attribute(heading):
        reading.left_out.append(f"{column_key(index)} ({quoted(heading)}), whose heading is not that of votes.")
    else:
        reading.unused.append(heading or column_key(index))


def _drop_summary_rows(table: WideTable, lines: Lines, reading: Reading) -> None:
    numbers = block(lines.numbers, lines.rows, lines.columns)
    margin = table.body[lines.rows, : max(table.naming, default=-1) + 1]
    doubtful = each(margin, may_be_summary, bool)
    doubtful[np.isin(lines.rows, list(_chosen_rows(table, reading)))] = False
    plain = numbers[~doubtful.any(axis=1)]
    figures = np.zeros(len(lines.rows), bool)
    for at, column in zip(*np.nonzero(doubtful), strict=True):
        figures[at] |= sums_up(margin[at, column], numbers[at], plain)
    _note_rows(table, lines.rows[figures], reading)
    lines.rows = lines.rows[~figures]


def _test_columns(table: WideTable, lines: Lines, rows: np.ndarray, reading: Reading) -> None:
    rows = rows if len(rows) else lines.rows
    if not len(rows):
        return
    tallies = [] if table.viewer_rows else list(tallies_among(block(lines.numbers, rows, range(len(table.headings))).T))
    if tallies and "single-votes" not in reading.mapping.accept:
        if len(set(lines.columns) - set(tallies)) <= 1:
            lines.only_tallies = True
            return
        lines.odd_columns |= dict.fromkeys(
            set(tallies) & set(lines.columns), Oddity("counts the votes for a grade", True, True)
        )
        _drop_odd_columns(table, lines, reading)
    family = column_kinship(table, lines.columns)
    # A heading such as "Score" may come back over every viewer.
    chosen = np.array([table.roles.get(index) == "score" for index in lines.columns])
    numbers = block(lines.numbers, rows, lines.columns).T
    found = find_oddities(
        numbers,
        family._replace(stranger=family.stranger & ~(chosen & (chosen.sum() > 1))),
        viewers=not table.viewer_rows,
    )
    if not table.viewer_rows:
        found = derived_series(numbers, table.column_labels(lines.columns)) | found
    rest = [at for at in range(len(numbers)) if at not in found or found[at].passes]
    for end in (0, len(rest) - 1) if len(rest) > 3 and table.naming and not table.viewer_rows else ():
        if not family.kin[rest[end]] and follows_a_label(numbers[rest], end, table.row_labels(rows)):
            found[rest[end]] = Oddity("has one number for each scene or HRC, like a setting", False)
    for at, oddity in found.items():
        index = lines.columns[at]
        if reading.answer(reading.mapping.roles, column_key(index), table.headings[index]) is None:
            lines.odd_columns[index] = oddity
    _drop_odd_columns(table, lines, reading)


def _drop_odd_columns(table: WideTable, lines: Lines, reading: Reading) -> None:
    gone = {index: odd for index in lines.columns if (odd := lines.odd_columns.get(index)) and odd.certain}
    for index, oddity in gone.items():
        title = column_key(index) + (f" ({quoted(table.headings[index])})" if table.headings[index] else "")
        reading.evidence[column_key(index)] = f"It {oddity.reason}."
        reading.left_out.append(f"{title}, which {oddity.reason}.")
        if oddity.of_votes:
            lines.figures.append(index)
    lines.columns = [index for index in lines.columns if index not in gone]


def _odd_rows(table: WideTable, lines: Lines) -> dict[int, Oddity]:
    rows = lines.rows
    if not len(rows) or not lines.columns:
        return {}
    numbers = block(lines.numbers, rows, lines.columns)
    found = find_oddities(numbers, _row_kinship(table, rows), viewers=table.viewer_rows)
    for at in np.flatnonzero(np.isnan(numbers).all(axis=1))[::-1]:
        cells = table.body[rows[at], lines.columns]
        if not mostly_scores(cells) and (cells != "").sum() > 1 and _is_below_votes(numbers, at, found):
            found[int(at)] = Oddity("holds text, not scores", True)
    return {int(rows[at]): oddity for at, oddity in sorted(found.items())}


def _drop_odd_rows(table: WideTable, lines: Lines, found: dict[int, Oddity], reading: Reading) -> None:
    chosen = _chosen_rows(table, reading)
    lines.odd_rows = {row: oddity for row, oddity in found.items() if row not in chosen}
    gone = [row for row, oddity in lines.odd_rows.items() if oddity.certain]
    for row, label in zip(gone, table.row_labels(np.array(gone)), strict=True):
        title = table.row_key(row) + (f" ({quoted(label)})" if label else "")
        reading.left_out.append(f"{title}, which {found[row].reason}.")
    lines.rows = np.setdiff1d(lines.rows, gone).astype(int)


def _is_below_votes(numbers: np.ndarray, at: int, odd: dict[int, Oddity]) -> bool:
    return at > 1 and all(below in odd or np.isnan(numbers[below]).all() for below in range(at + 1, len(numbers)))


def _row_kinship(table: WideTable, rows: np.ndarray) -> kinship.Kinship:
    nobody = np.zeros(len(rows), bool)
    if not table.naming:
        # Rows without labels are vouched for by nothing but each other.
        return kinship.Kinship(nobody, nobody, labelled=False)
    names = block(table.body, rows, table.naming)
    if table.viewer_rows:
        column = next((index for index in table.naming if table.roles[index] == "viewer"), table.naming[0])
        labels = list(table.body[rows, column])
        unique = list(dict.fromkeys(labels))
        places = {label: at for at, label in enumerate(unique)}
        kin, stranger = (marks[[places[label] for label in labels]] for marks in kinship.of_viewers(unique)[:2])
        # A viewer's row holds votes, however careless: a name can only be doubted below the others.
        kin |= ~stranger & (np.arange(len(rows)) < len(rows) - 3)
    else:
        kin, stranger = kinship.of_stimuli(table.row_labels(rows))[:2]
        # Notes on the viewers stand above or below the stimuli, not among them.
        stranger &= ~(np.maximum.accumulate(kin) & np.maximum.accumulate(kin[::-1])[::-1])
    if len(table.naming) > 1:
        complete = (names != "").all(axis=1)
        kin = kin | (complete & (table.viewer_rows | ~stranger))
        stranger = stranger & ~kin
    gaps = np.flatnonzero(np.diff(rows) > 1)
    if len(gaps) == 1 and len(rows) - gaps[0] - 1 <= len(rows) / 3:
        stranger = stranger | (~kin & (np.arange(len(rows)) > gaps[0]))
    return kinship.Kinship(kin, stranger)
