"""Sections as plain text, for a terminal. Figures and folded tables are left out."""

import re
import textwrap
from collections.abc import Iterator

from analysis.report.document import Cell, Column, Facts, Note, Section, Table, Value

WIDTH = 110
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def as_text(section: Section) -> str:
    parts = [f"{section.title}\n{'=' * len(section.title)}", paragraph(section.answer)]
    for block in section.blocks:
        match block:
            case Table(folded=False):
                parts.append("\n".join(_table(block)))
            case Note():
                parts += [paragraph(words) for words in (block.heading, block.text) if block.text and words]
            case Facts():
                parts.append("\n".join(paragraph(f"{name}: {value}") for name, value in block.pairs))
    return "\n\n".join(parts)


def paragraph(words: str) -> str:
    return textwrap.fill(_CONTROL.sub(" ", words), WIDTH)


def _shown(column: Column, cell: Value | Cell) -> str:
    if isinstance(cell, Cell):
        return _CONTROL.sub(" ", column.show(cell.value) if cell.text is None else cell.text)
    return _CONTROL.sub(" ", column.show(cell))


def _table(table: Table) -> Iterator[str]:
    lines = [[_shown(column, column.title) for column in table.columns]]
    lines += [list(map(_shown, table.columns, row)) for row in (*table.rows, *table.footer)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    yield paragraph(table.title)
    for line in lines:
        cells = zip(table.columns, line, widths, strict=True)
        padded = (text.ljust(width) if column.kind == "text" else text.rjust(width) for column, text, width in cells)
        yield "  " + "  ".join(padded).rstrip()
    if table.caption:
        yield paragraph(table.caption)
