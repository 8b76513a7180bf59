import io
import math

import openpyxl
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from analysis.formats import Mapping, parse_votes


def read(content, name="votes.csv", **mapping):
    return parse_votes(content.encode() if isinstance(content, str) else content, name, Mapping(**mapping))


def rows(table, columns=("viewer", "scene", "hrc", "score")):
    """Sorted tuples, with None for a missing score."""
    votes = getattr(table, "votes", table)
    found = votes[list(columns)].itertuples(index=False, name=None)
    return sorted((tuple(None if isinstance(c, float) and math.isnan(c) else c for c in row) for row in found), key=str)


def xlsx(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def ods(content):
    book, table = OpenDocumentSpreadsheet(), Table(name="Votes")
    for cells in content:
        row = TableRow()
        for value in cells or [""]:
            text = isinstance(value, str)
            cell = TableCell(valuetype="string") if text else TableCell(valuetype="float", value=value)
            cell.addElement(P(text=str(value)))
            row.addElement(cell)
        table.addElement(row)
    book.spreadsheet.addElement(table)
    file = io.BytesIO()
    book.write(file)
    return file.getvalue()
