"""CSV and its relatives."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sessions.spreadsheets import limits
from sessions.spreadsheets.grid import build_grid, distinct
from sessions.spreadsheets.headings import role_of
from sessions.spreadsheets.numbers import parse_number
from sessions.spreadsheets.reading import Reading
from sessions.spreadsheets.text import clean, undefuse

# On a tie the earlier wins: a table of semicolons may have a decimal comma in every row.
_SEPARATORS = "\t;,|"
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_ROWS = 200
_EXCEL_HINT = re.compile(r'\A"?sep=(.)"?[^\S\n]*$', re.IGNORECASE | re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def read_delimited(text: str, reading: Reading, separator: str = "") -> np.ndarray:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\x00", "")
    if text.startswith("```"):
        text = _CODE_FENCE.sub("", text)
    if (hint := _EXCEL_HINT.match(text)) and hint[1] != '"':
        separator, text = hint[1], text[hint.end() :]
    elif not separator:
        separator = _find_separator(text[:_SAMPLE_CHARACTERS])
    if separator == " ":
        text = _without_header_mark(text)
    try:
        return _parse(text, separator, reading, strict=True)
    except _CellError as error:
        if error.too_long:
            raise reading.error(
                f"a cell here is too long: it has more than {csv.field_size_limit():,} characters, and a label may "
                f"have {limits.MAX_LABEL_LENGTH}.",
                f"line {error.line}",
            ) from None
        # Text after a closing quote is harmless. A quote that never closes would swallow the rows after it.
        try:
            grid = _parse(text, separator, reading, strict=False)
            if text.count('"') % 2 == 0 and not any("\n" in cell for cell in distinct(grid)):
                return grid
        except _CellError:
            pass
        raise reading.error("a quotation mark opens a cell here and is not closed.", f"line {error.line}") from None


def _without_header_mark(text: str) -> str:
    """NumPy's `savetxt` puts "# " before the headings, which would move each to the next column."""
    found = re.match(r"# +(.*[^\W\d].*)\n(.*)", text)
    return text[found.start(1) :] if found and len(found[1].split()) == len(found[2].split()) else text


class _CellError(Exception):
    def __init__(self, line: int, *, too_long: bool) -> None:
        self.line, self.too_long = line, too_long


def _rows(text: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    # A StringIO would take four bytes for every character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    done = 0
    try:
        for row in reader:
            done = reader.line_num
            yield row
    except csv.Error as error:
        # A quote that never closes also makes a cell too long, but out of many lines.
        quotes_close = reader.line_num == done + 1 or text.count('"') % 2 == 0
        raise _CellError(done + 1, too_long="field limit" in str(error) and quotes_close) from None


def _parse(text: str, separator: str, reading: Reading, *, strict: bool) -> np.ndarray:
    return build_grid(_rows(text, separator, strict=strict), lambda cell: undefuse(clean(cell)), reading)


def _find_separator(sample: str) -> str:
    def evidence(separator: str) -> tuple[int, int]:
        rows: list[list[str]] = []
        with suppress(_CellError):  # the rows above a faulty cell still tell the separator
            rows.extend(itertools.islice(_rows(sample, separator, strict=False), _SAMPLE_ROWS))
        rows = [row for row in rows if len(row) > 1]
        headings = max((len({role_of(cell) for cell in row[:50]} - {None}) for row in rows[:30]), default=0)
        return headings, max(Counter(map(len, rows)).values(), default=0)

    found = {separator: evidence(separator) for separator in _SEPARATORS}
    best = max(found, key=found.__getitem__)
    if found[best] == (0, 0) and (evidence(" ")[0] > 1 or _is_spaced_numbers(sample)):
        return " "
    return best


def _is_spaced_numbers(sample: str) -> bool:
    """As MATLAB's `save -ascii` and R's `write.table` give them."""
    words = sample[:5000].split()
    numbers = sum(parse_number(word) is not None for word in words)
    return numbers == len(words) or (numbers > 0.7 * len(words) and len(words) > 3 * len(sample[:5000].splitlines()))
