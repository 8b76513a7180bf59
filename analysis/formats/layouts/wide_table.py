"""Votes as a matrix: a row per stimulus and a column per viewer, or the other way round."""

import re

import numpy as np
import pandas as pd

from analysis.formats.doubts.choices import affirm, give
from analysis.formats.doubts.matrix import ROW_PER_VOTE, Matrix, check_matrix, stimuli_in_blocks
from analysis.formats.layouts.columns import (
    chosen_role,
    kept,
    offer,
    offer_columns,
    parts_at,
    spare_columns,
)
from analysis.formats.layouts.known_tools import grid_questions, question_and_item
from analysis.formats.layouts.paired_columns import pair_columns
from analysis.formats.layouts.paired_questions import ask_about_further_factors, ask_about_unpaired
from analysis.formats.layouts.wide_header import Side, label_columns, numbered
from analysis.formats.layouts.wide_lines import (
    NAMING_ROLES,
    Lines,
    WideTable,
    answered_rows,
    column_kinship,
    settle_lines,
)
from analysis.formats.scores import mostly_scores, numbers_in
from analysis.formats.trial_kinds import training_rows
from analysis.formats.vote_table import NO_HRC, SPARE
from sessions.spreadsheets import limits
from sessions.spreadsheets.grid import block, cell_place, column_key, distinct, filled_forward, sample_of
from sessions.spreadsheets.headings import is_attribute, role_of
from sessions.spreadsheets.reading import Choice, Mapping, Part, Reading, listed, quoted

GUESSED = "It holds labels, and no heading says of what."
_MOST_ROWS_LISTED = 40
_TITLES = "the row of titles"


def read_wide(
    grid: np.ndarray, header: int | None, roles: dict[int, str], reading: Reading, *, viewer_rows: bool
) -> pd.DataFrame:
    headings = [""] * grid.shape[1] if header is None else list(grid[header])
    table = WideTable(grid, header, 0 if header is None else header + 1, headings, roles, viewer_rows)
    if header is not None:
        _skip_lower_header(table)
    reading.layout = "viewer-rows" if viewer_rows else "stimulus-rows"

    lines = settle_lines(table, reading)
    if not reading.mapping.layout and _holds_measures(table, lines.columns):
        raise reading.ask(
            "this looks like objective scores, not votes. If it does hold votes, name its layout.",
            [Choice("It holds votes", Mapping(layout=reading.layout))],
        )
    paired = pair_columns(table, lines, reading)
    _offer_parts(table, lines, reading)
    if not len(lines.rows):
        cause = (
            "no row below the header has both a label and scores"
            if distinct(table.body)
            else "no rows follow the header"
        )
        raise reading.error(f"there are no votes in it: {cause}.")
    if not lines.columns or (len(lines.columns) < 2 and "score" not in roles.values()):
        raise _no_matrix(table, lines, reading)
    if paired:  # the pairs show which way the table lies
        ask_about_further_factors(table, lines, paired, reading)
        _ask_about_lines(table, lines, reading)
    else:
        _check_plausible(table, lines, reading)
        ask_about_unpaired(table, lines, reading)
    across = label_columns(grid, header, table.top, lines.columns, roles, reading)
    _refuse_second_table(table, lines, reading)
    down = _label_rows(table, lines, reading)
    draft = _melt(grid, down, across, reading)
    if not paired:
        return draft
    unused = ["scene", "hrc", "stimulus", *(SPARE + column_key(at) for at in paired.naming)]
    draft = draft.drop(columns=unused, errors="ignore").copy()  # or pandas warns of a fragmented frame
    for role, columns in paired.names.items():
        naming = draft["column"].map(dict(zip(paired.scores, columns, strict=True)))
        draft[role] = pd.Series(grid[draft["row"], naming], dtype=object)
    return draft


def _refuse_second_table(table: WideTable, lines: Lines, reading: Reading) -> None:
    """Its votes would go under the labels of the first."""
    for index in table.naming:
        for other in range(lines.columns[0], lines.columns[-1]):
            is_again = other != index and table.headings[other] == table.headings[index] != ""
            if is_again and (table.body[lines.rows, other] != table.body[lines.rows, index]).any():
                raise reading.error(
                    "a second table begins here, with other labels. Put it below the first, or on a sheet of its own.",
                    column_key(other),
                )


def _offer_parts(table: WideTable, lines: Lines, reading: Reading) -> None:
    evidence = f"It holds scores, under the name of {'a stimulus' if table.viewer_rows else 'a viewer'}."
    for index in lines.columns:
        reading.evidence[column_key(index)] = evidence if table.header is not None else "It holds scores."
    doubted = {index: oddity for index, oddity in lines.odd_columns.items() if not oddity.certain}
    reading.evidence |= {column_key(index): f"It {oddity.reason}." for index, oddity in doubted.items()}
    roles = table.roles | dict.fromkeys(lines.columns, "score")
    offer_columns(reading, table.headings, table.body[lines.rows], roles)
    rows = {row: "ignore" if oddity.certain else "score" for row, oddity in lines.odd_rows.items()}
    rows = dict(list(rows.items())[:_MOST_ROWS_LISTED]) | answered_rows(table, reading)
    for row, role in sorted(rows.items()):
        if row in lines.odd_rows:
            reading.evidence[table.row_key(row)] = f"It {lines.odd_rows[row].reason}."
        [label] = table.row_labels(np.array([row]))
        offer(reading, table.row_key(row), label, role, table.body[row, lines.columns])
        reading.parts[-1].values = []  # one row has no value to keep


def _no_matrix(table: WideTable, lines: Lines, reading: Reading) -> Exception:
    cause = (
        "no votes were found. A table needs the columns viewer, scene, hrc and score, or else a column of scores "
        "for each viewer or stimulus. "
        f"This one's headings are {listed(filter(None, table.headings), 12) or 'missing'}."
    )
    if reading.mapping.layout or len(reading.parts) < 3 or np.isnan(lines.numbers).all():
        return reading.error(cause)
    return reading.ask(f"{cause} Is each row one vote?", [ROW_PER_VOTE])


def _check_plausible(table: WideTable, lines: Lines, reading: Reading) -> None:
    rows, columns = lines.rows, lines.columns
    labels = table.column_labels(columns)
    if lines.only_tallies:
        raise reading.ask(
            f"the columns {listed(filter(None, labels), 5)} seem to count how often each grade was given. vqweb needs "
            "each viewer's own votes. Is each column one viewer?",
            [affirm("single-votes")],
        )
    worded = [
        index
        for index in range(len(table.headings))
        if index not in table.roles and distinct(cells := table.body[rows[:200], index]) and not mostly_scores(cells)
    ]
    matrix = Matrix(
        numbers=block(lines.numbers, rows[:1000], columns),
        headings=labels,
        row_labels=table.row_labels(rows[:1000]) if table.naming else [],
        columns_vouched=bool(column_kinship(table, columns).kin.any()) or "score" in table.roles.values(),
        rows_vouched=any(reading.evidence.get(column_key(index)) != GUESSED for index in table.naming),
        worded=parts_at(reading, worded),
    )
    check_matrix(matrix, reading)
    if table.viewer_rows:
        _ask_which_question(dict(zip(columns, labels, strict=True)), reading)
    _ask_about_lines(table, lines, reading)


def _ask_which_question(labels: dict[int, str], reading: Reading) -> None:
    """A form may ask two things about the same items, and only one of them is the vote."""
    questions = [question for question in grid_questions(list(labels.values())) if question.endswith("?")]
    asked = {index: question_and_item(label) for index, label in labels.items()}
    asked = {index: pair for index, pair in asked.items() if pair[0] in questions}
    parts = dict(zip(asked, parts_at(reading, asked), strict=True))
    answered = any(reading.answer(reading.mapping.roles, part.key, part.heading) for part in parts.values())
    if answered or len({item for _, item in asked.values()}) == len(asked):
        return
    if len(questions) > 1:
        choices = [
            give(reading, quoted(question), *((parts[at], "ignore") for at in asked if asked[at][0] != question))
            for question in questions[:12]
        ]
        together = _as_votes("All: each question is about another scene", list(parts.values())[:1], reading)
        raise reading.ask(
            f"the form asks {listed(questions, 4)} about the same items. Which question holds the votes?",
            [*choices, together],
        )


def _as_label(table: WideTable, lines: Lines, part: Part, reading: Reading) -> list[Choice]:
    """Where the rows have no names, or come back under one name, a column in doubt may be what tells them apart."""
    labels = table.row_labels(lines.rows)
    if len(set(labels)) == len(labels):
        return []
    absent = [role for role in ("scene", "hrc") if not {role, "stimulus"} & set(table.roles.values())]
    names = {"scene": "the scene", "hrc": "the HRC", "condition": "a further condition"}
    choices = [give(reading, f"No: it holds {names[role]}", (part, role)) for role in absent or ["condition"]]
    return choices if column_kinship(table, lines.columns).kin.any() else [*choices, ROW_PER_VOTE]


def _as_votes(label: str, parts: list[Part], reading: Reading) -> Choice:
    """With the layout, since one column of scores would otherwise suggest a row per vote."""
    answer = give(reading, label, *((part, "score") for part in parts)).answer
    return Choice(label, answer.answered(Mapping(layout=reading.layout)))


def _ask_about_lines(table: WideTable, lines: Lines, reading: Reading) -> None:
    columns = {column_key(index): oddity for index, oddity in lines.odd_columns.items() if oddity.is_question}
    rows = {table.row_key(row): oddity for row, oddity in lines.odd_rows.items() if oddity.is_question}
    doubts = columns or rows
    if not (parts := [part for part in reading.parts if part.key in doubts]):
        return
    first, holds = parts[0], "a viewer's votes" if bool(columns) != table.viewer_rows else "votes on a stimulus"
    shown_rows = [table.top + row for row in lines.odd_rows] if not columns else []
    reading.sample = sample_of(table.grid, [*shown_rows, *range(table.header or 0, table.top + 1)], lines.odd_columns)
    choices = [
        give(reading, "No: leave it out", (first, "ignore")),
        _as_votes(f"Yes: it holds {holds}", [first], reading),
    ]
    if columns and not table.viewer_rows:
        choices += _as_label(table, lines, first, reading)
    further = ""
    if len(parts) > 1:
        further = f" The same doubt holds for {listed((part.heading or part.key for part in parts[1:]), 6)}."
        choices.append(give(reading, f"Leave out all {len(parts)}", *((part, "ignore") for part in parts)))
        choices.append(_as_votes(f"All {len(parts)} hold votes", parts, reading))
    raise reading.ask(f"{first.title} {doubts[first.key].reason}. Does it hold {holds}?{further}", choices)


def _holds_measures(table: WideTable, columns: list[int]) -> bool:
    if not any(re.match(r"psnr|ssim|vmaf", heading, re.I) for heading in table.headings):
        return False
    return not columns or bool(np.mean(numbers_in(table.body[:, columns]) % 1 > 0) > 0.5)


def _skip_lower_header(table: WideTable) -> None:
    """Header rows may also follow the one that names the columns: they have words, or no label, where votes belong."""
    rest = [index for index in range(len(table.headings)) if table.roles.get(index, "score") == "score"]
    for row in table.grid[table.top : table.top + 5]:
        names = [row[index] for index in table.naming if row[index]]
        unnamed = bool(table.naming) and all(role_of(name) or is_attribute(name) for name in names)
        merged = bool(names) and all(row[index] == table.headings[index] for index in table.naming)
        worded = len(distinct(row[rest])) > 0 and np.isnan(numbers_in(row[rest])).all() and not mostly_scores(row[rest])
        grouping = worded and 1 < len(distinct(row[rest])) <= min(4, len(rest) / 2) and not table.viewer_rows
        grouping = grouping and not np.isnan(numbers_in(table.grid[table.top + 1 : table.top + 6, rest])).all()
        if not (merged or grouping or (unnamed and (worded or not names or all(map(_is_bare_role, names))))):
            return
        table.top += 1


def _is_bare_role(name: str) -> bool:
    return name.casefold() in ("viewer", "subject", "observer", "lab", "team", "scene", "src", "hrc", "age", "gender")


def _label_rows(table: WideTable, lines: Lines, reading: Reading) -> Side:
    rows, columns, viewer_rows = lines.rows, lines.columns, table.viewer_rows
    body = table.body[rows]
    labels: dict[str, np.ndarray] = {}
    last = max(table.naming, default=-1)
    for index, role in table.roles.items():
        if role in ("score", "ignore"):
            continue
        cells = body[:, index]
        if index < last and role in ("lab", "team", *NAMING_ROLES) and (cells == "").any() and cells[:1].any():
            cells = filled_forward(cells)
            reading.assumed.append(f"Empty cells under {quoted(table.headings[index])} repeat the one above.")
        labels[f"condition {index}" if role == "condition" else role] = cells
    if viewer_rows and not table.naming:
        labels["viewer"] = numbered("s", len(rows))
    elif not table.naming:
        labels["scene"] = np.resize(numbered("pvs", stimuli_in_blocks(rows, reading)), len(rows))
    if not viewer_rows and "stimulus" not in labels:
        labels.setdefault("hrc", np.full(len(rows), NO_HRC, dtype=object))
    spare = [at for at in range(body.shape[1]) if table.roles.get(at, "ignore") == "ignore" and at not in columns]
    labels["training"] = training_rows([(table.headings[index], body[:, index]) for index in spare], len(rows))
    labels |= spare_columns(body, table.roles, sorted(set(range(body.shape[1])) - {*columns, *lines.figures}))
    return _with_titles(table, Side(rows + table.top, labels), reading)


def _with_titles(table: WideTable, side: Side, reading: Reading) -> Side:
    """Where a title stands alone above each block of rows, the titles are a label like any column."""
    grid, last = table.grid, side.indices[-1]
    lone = (grid[:last] != "").sum(axis=1) == 1
    lone[side.indices[:-1]] = False
    titles = np.full(last + 1, "", dtype=object)
    titles[:last][lone] = [distinct(row)[0] for row in grid[:last][lone]]
    cells = filled_forward(titles)[side.indices]
    if len(set(cells)) < 2:
        return side
    lacks_scene = not table.viewer_rows and not {"scene", "stimulus"} & set(side.labels)
    role = chosen_role(reading, _TITLES, "") or ("scene" if lacks_scene else "ignore")
    reading.evidence[_TITLES] = "They stand alone above blocks of rows."
    offer(reading, _TITLES, "", role, cells)
    name = {"ignore": SPARE + _TITLES, "condition": f"condition {_TITLES}"}.get(role, role)
    wanted = kept(reading, _TITLES, "", cells)
    return Side(side.indices[wanted], {key: values[wanted] for key, values in (side.labels | {name: cells}).items()})


def _melt(grid: np.ndarray, down: Side, across: Side, reading: Reading) -> pd.DataFrame:
    """An empty cell gives no row: in a matrix it mostly means that the viewer was never shown the stimulus."""
    cells = block(grid, down.indices, across.indices)
    rows, columns = np.nonzero(cells != "")
    limits.check_vote_count(len(rows), reading.name)
    labels = {role: values[rows] for role, values in down.labels.items()}
    labels |= {role: values[columns] for role, values in across.labels.items()}
    if "viewer" not in labels or not ("stimulus" in labels or "scene" in labels):
        absent = "viewer" if "viewer" not in labels else "scene"
        raise reading.error(f"nothing in this table names the {absent}.", cell_place(int(down.indices[0]) - 1))
    draft = pd.DataFrame(labels | {"score": cells[rows, columns]}, dtype=object)
    return draft.assign(row=down.indices[rows], column=across.indices[columns])
