"""Deciding how a grid lays out its votes."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis.formats.choices.recognition import HoldsChoices, holds_choices
from analysis.formats.doubts.kinship import VIEWER_LABEL, first_is_like_the_rest
from analysis.formats.layouts.columns import assign, assign_roles, chosen_role, find_header, read_titles
from analysis.formats.layouts.crossed_labels import name_crossed_labels
from analysis.formats.layouts.known_tools import (
    ANY_FORM,
    grid_questions,
    holds_moments,
    is_form,
    is_page_timing,
    question_and_item,
)
from analysis.formats.layouts.lab_table import is_lab_table, read_lab_table
from analysis.formats.layouts.long_table import read_long
from analysis.formats.layouts.wide_table import GUESSED, read_wide
from analysis.formats.scores import mostly_scores, numbers_in
from analysis.formats.stimuli import looks_like_file
from analysis.formats.vqeg_sheet import read_own_sheet
from sessions.spreadsheets.grid import SEARCHED_ROWS, column_key, distinct, sample_of
from sessions.spreadsheets.headings import is_attribute, is_summary, role_of
from sessions.spreadsheets.reading import Reading

SHEET_NAME = "sheet name"
_PLAIN_HEADING = re.compile(r"scene|src|hrc|viewer|subject|lab\b|team|position|seat", re.I)


def read_grid(grid: np.ndarray, reading: Reading) -> pd.DataFrame:
    if not distinct(grid[:1000]):
        raise reading.error("it is empty.")
    if holds_choices(grid, by_headings_only=bool(reading.mapping.layout)):
        raise HoldsChoices.of(reading)
    reading.sample, reading.evidence = sample_of(grid), {}
    if not reading.mapping.layout and (draft := read_own_sheet(grid, reading)) is not None:
        return draft
    if not reading.mapping.layout and is_lab_table(grid):
        return read_lab_table(grid, reading)
    grid = _with_one_header(grid, reading)
    header = find_header(grid, reading)
    if header is None:
        header = _unnamed_header(grid)
    header = _last_of_stacked_header(grid, header)
    if header is not None and _lacks_first_heading(grid[header], grid[header + 1 :]):
        grid = grid.copy()
        grid[header] = np.roll(grid[header], 1)
        reading.assumed.append("The first column has no heading, as R writes tables, so each heading is for the next.")
    read_titles(grid[: header or 0], reading)
    reading.sample = sample_of(grid, range(header or 0, min(len(grid), (header or 0) + 6)))
    if reading.sheet and reading.answer(reading.mapping.roles, SHEET_NAME):
        grid = _with_sheet_name(grid, header, reading)
    headings = [""] * grid.shape[1] if header is None else list(grid[header])
    body = grid[0 if header is None else header + 1 :]
    roles = assign_roles(headings, body, reading)
    layout = reading.mapping.layout
    if not (layout or reading.mapping.roles or is_form(reading.format) or "score" in roles.values()):
        name_crossed_labels(roles, headings, body, reading)
    if layout == "long" or (not layout and not is_form(reading.format) and _is_long(roles, headings, body)):
        if header is None:
            return _read_long_without_header(grid, roles, reading)
        return read_long(grid, header, roles, reading)
    _free_vote_columns(roles, headings, body, reading)
    if layout != "stimulus-rows" and _has_responses(roles, headings, body):
        reading.format = reading.format if is_form(reading.format) else ANY_FORM
        return read_wide(grid, header, roles, reading, viewer_rows=True)
    _name_the_rows(roles, headings, body, reading)
    viewer_rows = layout == "viewer-rows" or (not layout and "viewer" in roles.values())
    return read_wide(grid, header, roles, reading, viewer_rows=viewer_rows)


def _with_one_header(grid: np.ndarray, reading: Reading) -> np.ndarray:
    """Qualtrics heads each column with a code, the question's text and an id. The text names the stimulus."""
    if len(grid) < 3 or not grid[2, 0].startswith('{"ImportId"'):
        return grid
    counts = Counter(grid[1])
    # Where all stimuli are asked about in the same words, a question in other words is about something else.
    same_words = max(counts.values()) >= 4
    grid = grid.copy()
    for index, text in enumerate(grid[1]):
        question, _, item = text.rpartition(" - ")
        if counts[text] == 1 and question_and_item(text)[0]:
            grid[0, index] = text
        elif counts[text] == 1 and question and question != "Timing":
            grid[0, index] = f"{question} [{item}]"
        elif counts[text] == 1 and re.fullmatch(r"Q[\d_.]+", code := grid[0, index]):
            answered = reading.answer(reading.mapping.roles, code) or reading.answer(reading.mapping.keep, code)
            grid[0, index] = text if text and (same_words or looks_like_file(text)) and not answered else code
    grid[1:3] = ""
    return grid


def _lacks_first_heading(headings: np.ndarray, body: np.ndarray) -> bool:
    """The header is one cell short, and it shows that its first heading is not that of the rows' names."""
    if headings[-1] or len(headings) < 4 or not all(headings[:-1]):
        return False
    body = body[(body != "").any(axis=1)]
    if len(body) < 3 or not mostly_scores(body[:, -1]) or len(distinct(body[:, 0])) < len(body):
        return False
    names = list(headings[:-1])
    is_numbered = len(body) > 5 and bool((numbers_in(body[:, 0]) == np.arange(1, len(body) + 1)).all())
    if mostly_scores(body[:, 0]) and not is_numbered:
        return False
    for at, name in enumerate(names[1:], 1):  # the corner may hold any title, such as "Scores" or "P910"
        heads_votes = role_of(name) == "score" or VIEWER_LABEL.fullmatch(name)
        # The column of a viewer who never came has no scores either, but has blanks or says the same throughout.
        holds_labels = all(body[:, at]) and len(distinct(body[:, at])) > 1 and not mostly_scores(body[:, at])
        if heads_votes and holds_labels and mostly_scores(body[:, at + 1]):
            return True
    return not role_of(names[0]) and not is_attribute(names[0]) and first_is_like_the_rest(names)


def _with_sheet_name(grid: np.ndarray, header: int | None, reading: Reading) -> np.ndarray:
    """As a further column, so that it can take any role."""
    if header is None:
        raise reading.error("a sheet's name can only label a table that has headings.")
    names = np.where((grid != "").sum(axis=1) > 1, reading.sheet, "").astype(object)
    names[: header + 1] = [""] * header + [SHEET_NAME]
    return np.column_stack([grid, names])


def _has_responses(roles: dict[int, str], headings: list[str], body: np.ndarray) -> bool:
    """A row for each response, which nothing names but its time."""
    if {"viewer", "scene", "hrc", "stimulus"} & set(roles.values()) or not any(headings):
        return False
    stamped = any(holds_moments(body[:, index]) for index in range(min(2, len(headings))))
    viewer_columns = sum(bool(VIEWER_LABEL.fullmatch(heading)) for heading in headings) > 1
    return stamped and not viewer_columns and (bool(grid_questions(headings)) or holds_moments(body[:, 0]))


def _read_long_without_header(grid: np.ndarray, roles: dict[int, str], reading: Reading) -> pd.DataFrame:
    draft = read_long(np.vstack([np.full((1, grid.shape[1]), "", dtype=object), grid]), 0, roles, reading)
    return draft.assign(row=draft["row"] - 1)


def _is_long(roles: dict[int, str], headings: list[str], body: np.ndarray) -> bool:
    named = list(roles.values())
    if named.count("score") == 1 and "viewer" not in named:
        # "Scores" may be a title over the viewers' columns.
        beside = next(index for index, role in roles.items() if role == "score") + 1
        if beside < len(headings) and not headings[beside] and mostly_scores(body[:, beside]):
            return False
        if f"{headings[beside - 1]}.2" in headings:  # as pandas numbers equal headings
            return False
        if sum(bool(VIEWER_LABEL.fullmatch(heading)) for heading in headings) > 2:
            return False
    names_stimulus = "stimulus" in named or {"scene", "hrc"} <= set(named)
    return named.count("score") == 1 or ("viewer" in named and names_stimulus)


def _free_vote_columns(roles: dict[int, str], headings: list[str], body: np.ndarray, reading: Reading) -> None:
    """Among columns of scores, "camera" is the name of a scene and not a heading for the HRC."""
    scored = [index for index in range(len(headings)) if mostly_scores(body[:, index])]
    free = [index for index in scored if index not in roles and headings[index]]
    free = [index for index in free if not is_attribute(headings[index]) and not is_summary(headings[index])]
    for index in scored if free else ():
        heading = headings[index]
        among = free[0] < index and (index < free[-1] or roles.get(index) == "ignore")
        certain = bool(_PLAIN_HEADING.match(heading) or chosen_role(reading, column_key(index), heading))
        certain = certain or is_page_timing(heading)
        certain = certain or (roles.get(index) == "viewer" and _is_numbering(body[:, index]))
        if among and not certain and roles.get(index, "score") != "score":
            del roles[index]


def _is_numbering(cells: np.ndarray) -> bool:
    numbers = numbers_in(cells)
    numbers = numbers[~np.isnan(numbers)]
    return len(numbers) > 3 and bool((np.diff(numbers) > 0).all())


def _unnamed_header(grid: np.ndarray) -> int | None:
    """The header of a table that uses none of the names that we know, or None if it begins with votes."""
    counts = (grid[:SEARCHED_ROWS] != "").sum(axis=1)
    first = int(np.argmax((counts > 1) & (counts >= 0.5 * counts.max())))
    row = grid[first]
    comes_back = (grid[first + 1 : first + 1000] == row).any(axis=0)[row != ""].all()  # as no heading does
    if comes_back and row[0] and not mostly_scores(row[1:]) and not np.isnan(numbers_in(row)).all():
        return None
    if not mostly_scores(row[1:]):
        # Of several rows of words, the last stands over the votes.
        while first + 2 < len(counts) and not grid[first + 1, 0] and not mostly_scores(grid[first + 1, 1:]):
            first += 1
        return first
    numbers = numbers_in(row[1:])
    numbers = numbers[~np.isnan(numbers)]
    below = grid[first + 1 : first + SEARCHED_ROWS]
    counts_up = len(numbers) > 1 and bool((np.diff(numbers) == 1).all())
    labelled = bool(distinct(below[:, 0])) and not mostly_scores(below[:, 0])
    whole_row = numbers_in(row)
    if len(row) > 4 and whole_row[0] in (0, 1) and (np.diff(whole_row) == 1).all():  # as pandas numbers its columns
        return first
    if counts_up and (not row[0] or numbers[-1] > max(5, np.nanmax(numbers_in(below[:, 1:]), initial=0))):
        return first
    return first if labelled and (not row[0] or (counts_up and len(numbers) > 4)) else None


def _last_of_stacked_header(grid: np.ndarray, header: int | None) -> int | None:
    """With captions down the first column (scene, HRC, viewer), the last one names that column."""
    while header is not None and header + 1 < len(grid):
        upper, lower = ([role_of(cell) for cell in grid[at] if role_of(cell)] for at in (header, header + 1))
        captioned = len(upper) == 1 and role_of(grid[header, 0]) and role_of(grid[header + 1, 0]) not in (None, *upper)
        if not (captioned and len(lower) == 1 and not (grid[header + 1, 0] == grid[header + 2 :, 0]).any()):
            break
        if not np.isnan(numbers_in(grid[header + 1, 1:])).all() and lower[0] not in ("scene", "hrc", "viewer"):
            break
        header += 1
    return header


def _name_the_rows(roles: dict[int, str], headings: list[str], body: np.ndarray, reading: Reading) -> None:
    """Where no heading says what the rows are, their labels and the other headings have to."""
    layout = reading.mapping.layout
    named = {role: index for index, role in roles.items()}
    if layout == "stimulus-rows" and "viewer" in named and not {"scene", "hrc", "stimulus"} & set(named):
        assign(roles, named["viewer"], "stimulus", "You said that each row is a stimulus.", reading)
    elif layout == "viewer-rows" and "viewer" not in named and "stimulus" in named:
        assign(roles, named["stimulus"], "viewer", "You said that each row is a viewer.", reading)
    if {"viewer", "scene", "hrc", "stimulus"} & set(named):
        return
    filled = [index for index in range(body.shape[1]) if index not in roles and (body[:, index] != "").any()]
    labels = []
    for index in filled:
        corner = index == filled[0] and not headings[index] and any(headings)
        if mostly_scores(body[:, index]) and not corner and not is_attribute(headings[index]):
            break
        labels.append(index)
    worded = [index for index in labels if not mostly_scores(body[:, index])]
    labels = worded or labels[:1]
    if len(labels) == len(filled) or len(labels) > 2:
        return
    names = [heading for heading in headings[max(labels, default=-1) + 1 :] if heading and not is_summary(heading)]
    row_labels = distinct(body[:20, labels[:1]])
    viewer_rows = layout == "viewer-rows" or (
        not layout
        and not _mostly(names, VIEWER_LABEL.fullmatch)
        and (_mostly(names, looks_like_file) or _mostly(row_labels, VIEWER_LABEL.fullmatch) or grid_questions(names))
    )
    if len(labels) == 2 and not viewer_rows:
        guesses = ["scene", "hrc"]
    elif len(labels) == 2:
        # A lab has several viewers. Beside a viewer's name, other text is a remark or an answer.
        grouped = len(distinct(body[:, labels[0]])) < len(distinct(body[:, labels[1]]))
        guesses = ["lab", "viewer"] if grouped else ["viewer"]
    else:
        guesses = ["viewer" if viewer_rows else "stimulus"]
    for index, role in zip(labels, guesses, strict=False):
        assign(roles, index, role, GUESSED, reading)
    if not layout:
        rows, columns = ("viewer", "stimulus") if viewer_rows else ("stimulus", "viewer")
        reading.assumed.append(
            f"No heading says what the rows are. Each was taken as a {rows}, each column as a {columns}."
        )


def _mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    return sum(bool(test(text)) for text in texts) > len(texts) / 2
