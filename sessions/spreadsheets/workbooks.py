"""XLS, XLSX and ODS, read with calamine."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum

from features.errors import InputError
from sessions.spreadsheets import limits
from sessions.spreadsheets.grid import build_grid
from sessions.spreadsheets.reading import Reading, listed, quoted
from sessions.spreadsheets.text import cell_text

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_CELL_REFERENCE = re.compile(rb"""\sr=["']([A-Za-z]{0,7})(\d{1,10})["']""")
_CHUNK_BYTES = 4_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


class Workbook:
    def __init__(self, data: bytes, reading: Reading) -> None:
        self.reading = reading
        self.has_errors = data.startswith(_ZIP) and _check_package(data, reading)
        with self._reporting_damage():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self.names = [sheet.name for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if not self.names:
            raise reading.error("the workbook has no sheets.")

    def find(self, wanted: str) -> str:
        close = [name for name in self.names if name.strip().casefold() == wanted.strip().casefold()]
        if not close:
            raise self.reading.error(f"there is no sheet {quoted(wanted)}. It has {listed(self.names, 30)}.")
        return wanted if wanted in close else close[0]

    def grid(self, name: str) -> np.ndarray:
        with self._reporting_damage():
            sheet = self._book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            _check_extent(last_row + 1, last_column + 1, self.reading)
            rows = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
        # True equals 1 as a key, so the two would be cleaned to whichever came first.
        grid = build_grid(
            ([str(cell) if cell is True or cell is False else cell for cell in row] for row in rows),
            cell_text,
            self.reading,
        )
        for (top, left), (bottom, right) in merged:
            if left == right and top < grid.shape[0] and left < grid.shape[1]:
                grid[top : bottom + 1, left] = grid[top, left]
        return grid

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # calamine's panics do not derive from Exception
            raise self.reading.error(
                f"the workbook cannot be opened: it is damaged, locked with a password, or not a workbook ({error})."
            ) from None


def _check_extent(rows: int, columns: int, reading: Reading) -> None:
    if rows * columns > limits.MAX_SHEET_CELLS:
        raise reading.error(
            f"a sheet reaches to row {rows:,} and column {columns:,}, and the limit is {limits.MAX_SHEET_CELLS:,} "
            "cells. Delete stray cells far from the table, or save it as CSV."
        )


def _check_package(data: bytes, reading: Reading) -> bool:
    """calamine makes room for a sheet's whole rectangle, so one far cell in a tiny file would end the process.

    True if a cell holds an error, which calamine gives as an empty cell.
    """
    has_errors = False
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_archive(archive, reading.name, limits.MAX_WORKBOOK_UNPACKED_BYTES)
            for member in archive.namelist():
                if member.lower().endswith(".xml"):
                    rows, columns, errors = _scan(archive, member)
                    _check_extent(rows, columns, reading)
                    has_errors |= errors
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise reading.error(f"the workbook is damaged or was cut short ({error}).") from None
    return has_errors


def _scan(archive: zipfile.ZipFile, member: str) -> tuple[int, int, bool]:
    rows, columns, errors, tail = 0, 0, False, b""
    with archive.open(member) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            if references := _CELL_REFERENCE.findall(tail + chunk):
                letters, numbers = zip(*references, strict=True)
                rows = max(rows, *map(int, set(numbers)))
                columns = max(columns, *map(_column_number, set(letters)))
            errors |= b' t="e"' in tail + chunk
            tail = chunk[-32:]
    return rows, columns, errors


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters.upper())))
