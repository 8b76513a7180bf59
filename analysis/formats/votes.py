"""Reading votes from any file: its content, not its name, tells its format."""

import itertools
import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.formats.choices.recognition import HoldsChoices, is_paired
from analysis.formats.layouts.detection import SHEET_NAME, read_grid
from analysis.formats.python_literals import assigned_values
from analysis.formats.sujson import read_sujson
from analysis.formats.sureal import read_sureal
from analysis.formats.tidy import tidy
from analysis.formats.vote_table import VoteTable
from features.errors import InputError
from sessions.spreadsheets import limits
from sessions.spreadsheets.delimited import read_delimited
from sessions.spreadsheets.grid import build_grid
from sessions.spreadsheets.reading import Choice, Mapping, ReadError, Reading, listed, quoted
from sessions.spreadsheets.text import clean, decode
from sessions.spreadsheets.workbooks import Workbook, is_workbook

ABOUT_SHEET, VOTES_SHEET = "About", "Votes"
_SHEET_ROLES = {"viewer": "a viewer", "scene": "a scene", "condition": "a further condition"}


def read_file(path: str | Path) -> bytes:
    try:
        limits.check_size(Path(path).stat().st_size, str(path))
        with Path(path).open("rb") as file:
            return file.read(limits.MAX_TABLE_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None


def read_votes(path: str | Path, *, sheet: str | None = None, mapping: Mapping | None = None) -> VoteTable:
    mapping = mapping or Mapping()
    return parse_votes(
        read_file(path), str(path), mapping.model_copy(update={"sheets": (sheet,)}) if sheet else mapping
    )


def parse_votes(data: bytes, name: str, mapping: Mapping | None = None) -> VoteTable:
    return parse_votes_beside(data, name, mapping, ())


def parse_votes_beside(data: bytes, name: str, mapping: Mapping | None, other_headings: Collection[str]) -> VoteTable:
    """For a mapping that also serves a second file, which has `other_headings`."""
    limits.check_size(len(data), name)
    reading = Reading(name, mapping or Mapping())
    table = _read_workbook(data, reading) if is_workbook(data) else tidy(_read_text(data, reading), reading)
    _check_mapping_was_used(table.reading, other_headings)
    return table


def _read_text(data: bytes, reading: Reading) -> pd.DataFrame:
    if reading.mapping.sheets:
        raise reading.error("a sheet was named, but this is not a workbook.")
    text = decode(data, reading)
    if (document := document_in(text, reading)) is not None:
        return _read_document(document, reading)
    reading.format = "Text table"
    return read_grid(read_delimited(text, reading), reading)


def document_in(text: str, reading: Reading) -> Any:
    """What a JSON or Python file holds, or None if the text is neither."""
    if re.match(r'((```|//).*\n|\s)*+(\{|\[\s*[\[{"\]])', text):
        return _parse_json(text, reading)
    if re.search(r"^dis_videos\s*=", text, re.MULTILINE) or reading.name.lower().endswith(".py"):
        return assigned_values(text, reading)
    return None


def _parse_json(text: str, reading: Reading) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            keys = [key for key, _ in pairs]
            raise reading.error(f"one object has the key {listed({k for k in found if keys.count(k) > 1})} twice.")
        return found

    try:
        return json.loads(text, object_pairs_hook=unique, strict=False)
    except ReadError:
        raise
    except json.JSONDecodeError as error:
        raise reading.error(f"this is not valid JSON ({error.msg}).", f"line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise reading.error("this JSON is nested too deeply, or has a number with thousands of digits.") from None


def _read_document(document: Any, reading: Reading) -> pd.DataFrame:
    if isinstance(document, dict) and "dis_videos" in document:
        if is_paired(document):
            raise HoldsChoices.of(reading)
        return read_sureal(document, reading)
    if isinstance(document, dict) and ("sujson_version" in document or "pvs" in document):
        return read_sujson(document, reading)
    if isinstance(document, list) and document and all(isinstance(record, dict) for record in document):
        return _read_records(document, reading)
    raise reading.error('this is neither a sureal data set (it has no "dis_videos") nor suJSON (it has no "pvs").')


def _read_records(records: list[dict[str, Any]], reading: Reading) -> pd.DataFrame:
    """A table as JSON, with an object for each row. The keys count as row 1."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    cells = ([_as_text(record.get(key)) for key in keys] for record in records)
    reading.format = "Table in JSON"
    return read_grid(build_grid(itertools.chain([keys], cells), clean, reading), reading)


def _as_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def is_own_workbook(sheets: list[str]) -> bool:
    """Its other sheets are worked out from the one with the votes."""
    return (sheets[0], sheets[-1]) == (ABOUT_SHEET, VOTES_SHEET)


def _read_workbook(data: bytes, reading: Reading) -> VoteTable:
    book = Workbook(data, reading)
    reading.format, reading.sheets = "Workbook", book.names
    names = list(dict.fromkeys(book.find(wanted) for wanted in reading.mapping.sheets))
    if not names and is_own_workbook(book.names):
        names = [VOTES_SHEET]
    if names or len(book.names) == 1:
        return _read_sheets(book, names or book.names, reading)

    tables, errors = {}, []
    for name in book.names:
        try:
            attempt = Reading(reading.name, reading.mapping, format=reading.format, sheets=book.names)
            tables[name] = _read_sheets(book, [name], attempt)
        except ReadError as error:
            errors.append(error)
    # A sheet of votes with one bad cell must not lose to a smaller sheet that happens to be sound.
    faulty = [
        error
        for error in errors
        if isinstance(error, HoldsChoices) or any(part.role == "score" for part in error.reading.parts)
    ]
    rivals = [name for name in book.names if name in (*tables, *(error.reading.sheet for error in faulty))]
    if len(rivals) > 1:
        choices = [Choice(f"Sheet {quoted(name)}", Mapping(sheets=(name,))) for name in rivals[:30]]
        readings = [table.reading for table in tables.values()] + [error.reading for error in faulty]
        named = {part.role for attempt in readings for part in attempt.parts}
        reading.sample = next(attempt.sample for attempt in readings if attempt.sheet == rivals[0])
        choices.append(Choice("All of them, each as a lab", Mapping(sheets=tuple(rivals))))
        choices += [
            Choice(f"All of them, each as {name}", Mapping(sheets=tuple(rivals), roles={SHEET_NAME: role}))
            for role, name in _SHEET_ROLES.items()
            if role == "condition" or not (role in named or (role == "viewer" and tables))
        ]
        raise reading.ask(
            f"several sheets could hold the votes: {listed(rivals, 30)}. Choose the sheet.",
            choices,
        )
    if not tables:
        raise max(faulty or errors, key=lambda error: len(error.reading.parts))
    [(name, table)] = tables.items()
    if others := [error.reading.sheet for error in errors if error.reading.parts]:
        table.reading.left_out.append(f"the sheets without votes: {listed(others)}.")
    return table


def _read_sheets(book: Workbook, names: list[str], reading: Reading) -> VoteTable:
    drafts = []
    if book.has_errors:
        reading.assumed.append("The workbook has cells with errors such as #DIV/0!. They were read as empty.")
    for name in names:
        reading.sheet, reading.parts = name, []
        grid = book.grid(name)
        try:
            drafts.append(read_grid(grid, reading))
        finally:  # formulas without values come before any fault that their empty cells cause
            book.check_formulas(name, grid, reading)
    if len(names) == 1:
        return tidy(drafts[0], reading)
    reading.sheet = ""
    naming = [{"scene", "hrc"} <= set(draft) or tuple({"scene", "hrc", "stimulus"} & set(draft)) for draft in drafts]
    if len(set(naming)) > 1:
        raise reading.error("these sheets name their stimuli in different ways, so they cannot be read together.")
    as_labs = not reading.answer(reading.mapping.roles, SHEET_NAME)
    if as_labs and not all("lab" in draft for draft in drafts):
        reading.assumed.append("Each sheet without a lab column was taken as a lab.")
    reading.assumed.append("A scene or HRC with the same name on several sheets was taken to be the same one.")
    drafts = [
        draft.assign(sheet=name, lab=draft.get("lab", name if as_labs else ""))
        for name, draft in zip(names, drafts, strict=True)
    ]
    reading.assumed, reading.left_out = list(dict.fromkeys(reading.assumed)), list(dict.fromkeys(reading.left_out))
    return tidy(pd.concat(drafts, ignore_index=True), reading)


def _check_mapping_was_used(reading: Reading, other_headings: Collection[str]) -> None:
    """A misspelt column in a mapping would otherwise change nothing, and say nothing."""
    known = {name.casefold() for part in reading.parts for name in (part.key, part.heading)}
    known |= {heading.casefold() for heading in other_headings}
    if unknown := [key for key in (*reading.mapping.roles, *reading.mapping.keep) if key.casefold() not in known]:
        raise reading.error(f"it has no column or header row {listed(unknown)}.")
