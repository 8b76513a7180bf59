"""Reading the files that labs have, and writing the files that their tools read. No Django."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from features.errors import InputError

__all__ = ["VoteTable", "read_objective", "read_votes"]


@dataclass
class VoteTable:
    votes: pd.DataFrame
    warnings: list[str] = field(default_factory=list)
    simulated: bool = False
    method: str | None = None


def _read(path: str | Path, needed: list[str]) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    if absent := [name for name in needed if name not in table]:
        raise InputError(f"{path}: no column is named {', '.join(absent)}.")
    return table


def read_votes(path: str | Path, *, sheet: str | None = None) -> VoteTable:
    votes = _read(path, ["viewer", "scene", "hrc", "score"])
    try:
        votes["score"] = pd.to_numeric(votes["score"]).astype(float)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    for name, default in (("lab", "Lab"), ("kind", "test")):
        if name not in votes:
            votes[name] = default
    if "position" in votes:
        votes["position"] = pd.to_numeric(votes["position"]).astype("Int64")
    return VoteTable(votes)


def read_objective(path: str | Path, *, sheet: str | None = None) -> pd.DataFrame:
    table = _read(path, ["scene", "hrc"])
    for name in table.columns.difference(["lab", "scene", "hrc"]):
        table[name] = pd.to_numeric(table[name], errors="coerce")
    return table
