"""Two labels that may be one: "Park" and "park", or one file in two computers' folders."""

import unicodedata
from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis.formats.doubts.choices import affirm
from analysis.formats.doubts.groups import determines, naming_roles, numbered, viewers_of
from analysis.formats.stimuli import folder_and_file
from sessions.spreadsheets.grid import distinct, each
from sessions.spreadsheets.reading import Reading, listed


def folded(label: str) -> str:
    return "".join(unicodedata.normalize("NFKC", label).casefold().split()).strip("*").rstrip(".,;:")


def settle_spellings(columns: dict[str, np.ndarray], reading: Reading) -> None:
    """Labels stay as written, unless the person says that they are one. Nobody rates one stimulus under both."""
    roles = naming_roles(columns)
    if "labels-differ" in reading.mapping.accept or len(columns["score"]) < 12:
        return
    for role in roles:
        labels = distinct(columns[role])
        for fold in (folded, _file_name) if role == "stimulus" else (folded,):
            if len(set(map(fold, labels))) < len(labels):
                _join_if_told(columns, role, roles, fold, reading)


def _file_name(path: str) -> str:
    return folder_and_file(path)[1]


def _join_if_told(
    columns: dict[str, np.ndarray], role: str, roles: tuple[str, ...], fold: Callable[[str], str], reading: Reading
) -> None:
    cells, keys = columns[role], each(columns[role], fold)
    viewer = viewers_of(columns)
    if not determines(numbered(viewer, keys, *(columns[other] for other in roles if other != role)), cells):
        return
    if fold is _file_name and not determines(viewer, each(cells, lambda path: folder_and_file(path)[0])):
        return  # the folders are the HRCs, of which each viewer sees one for a scene
    usual = pd.Series(cells).value_counts(sort=True).index.to_series().groupby(fold).first()
    joined = each(keys, usual.to_dict().__getitem__)
    if not (changed := joined != cells).any():
        return
    alike = listed(distinct(cells[keys == keys[changed.argmax()]]), 4)
    if "labels-same" not in reading.mapping.accept:
        raise reading.ask(
            f"{alike} differ only in their {'folder' if fold is _file_name else 'capitals, spaces or stops'}, and no "
            "viewer rates both. Are they the same?",
            [affirm("labels-same"), affirm("labels-differ")],
        )
    columns[role] = joined
    reading.assumed.append(f"Labels such as {alike} were read as one, as asked.")
