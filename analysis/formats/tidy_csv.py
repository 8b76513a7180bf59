"""Our own table of votes, written as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from analysis.formats.json_documents import Provenance
from analysis.formats.tidy import COLUMNS
from sessions.spreadsheets.grid import each
from sessions.spreadsheets.text import cell_text, defuse

HEADER = (*COLUMNS, "simulated", "method", "reference_side", "playback", "dropped_frames")


def export_table(votes: pd.DataFrame, about: Provenance) -> pd.DataFrame:
    """Each row says whether it is simulated, so that no filter or copy can lose the mark."""
    return votes.assign(simulated=about.simulated, method=about.method).reindex(columns=list(HEADER))


def csv_cell(value: object) -> str:
    if isinstance(value, str):
        return defuse(value)
    if pd.isna(value):
        return ""
    return str(value).lower() if isinstance(value, bool | np.bool_) else cell_text(value)


def csv_bytes(rows: Iterable[Iterable[str]], *, first: bool = False) -> bytes:
    """A file begins with a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode("utf-8-sig" if first else "utf-8")


def write_tidy_csv(parts: Iterable[pd.DataFrame], about: Provenance) -> Iterator[bytes]:
    yield csv_bytes([HEADER], first=True)
    for part in parts:
        table = export_table(part, about)
        yield csv_bytes(zip(*(each(table[name], csv_cell) for name in HEADER), strict=True))
