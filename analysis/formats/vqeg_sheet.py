"""The wide sheet in which VQEG exchanges votes: a row per stimulus and a column per viewer."""

from typing import IO

import numpy as np
import pandas as pd

from analysis.formats.documents import Provenance
from analysis.formats.sheets import new_book
from features.errors import InputError

MOST_VIEWERS = 16_380  # Excel has 16,384 columns
MISSING = "NA"  # unlike an empty cell, which is a stimulus that the viewer was not shown


def write_vqeg_sheet(file: IO[bytes], votes: pd.DataFrame, about: Provenance) -> None:
    """Checks, practice and second votes get rows of their own, below the tests."""
    votes = votes.assign(team=votes.get("team", ""))
    stimulus = ["kind", "scene", "hrc"]
    columns = votes.groupby(["lab", "viewer"], sort=False).ngroup().to_numpy()
    viewers = votes.drop_duplicates(["lab", "viewer"])
    if len(viewers) > MOST_VIEWERS:
        raise InputError(f"A sheet has room for {MOST_VIEWERS:,} viewers. Download the CSV file instead.")
    votes = votes.assign(
        column=columns,
        is_other=votes["kind"] != "test",
        showing=votes.groupby(["lab", "viewer", *stimulus], sort=False).cumcount(),
    )
    with new_book(file) as book:
        sheet = book.sheet("Votes", widths=(18, 18, 10))
        sheet.add_titles(about)
        sheet.add(["", "", "Lab", *viewers["lab"]], "header")
        if (viewers["team"] != "").any():
            sheet.add(["", "", "Team", *viewers["team"]], "header")
        sheet.add_header(["SRC", "HRC", "Kind", *viewers["viewer"]], frozen_columns=3)
        for (_, _, kind, scene, hrc), given in votes.groupby(["is_other", "showing", *stimulus]):
            cells = np.full(len(viewers), None, dtype=object)
            cells[given["column"]] = given["score"].astype(object).fillna(MISSING)
            sheet.add([scene, hrc, kind, *cells])
