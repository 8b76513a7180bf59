"""Joining a table of measures to the viewers' scores."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.stats.records import NotComputable, count, listing
from analysis.stats.result import Analysis
from features.errors import InputError

STIMULUS = ["scene", "hrc"]
_BIT_RATE = re.compile(r"kbps|kbits|(bit)?rate(kbps|kbits)|bitrate")
# Published tables carry the viewers' own figures beside the measures.
_SUBJECTIVE = re.compile(r"d?mos(sd|std|stdev|ci|ci95)?|d?(sd|std|stdev)|ci|ci95|se|n")


@dataclass(frozen=True)
class Matched:
    """Indexed by scene and HRC. All but `votes` have one row for each stimulus with a score and a measure."""

    scores: pd.DataFrame  # mean, se, ci95
    values: pd.DataFrame
    kbps: pd.Series
    votes: pd.Series
    warnings: list[str]


def measure_columns(table: pd.DataFrame) -> tuple[list[str], str | None, list[str]]:
    """The headings of the measures, of the bit rate, and of subjective figures."""
    plain = {name: re.sub(r"[\W_]", "", name.lower()) for name in table if name not in ("lab", *STIMULUS)}
    rate = next((name for name, word in plain.items() if _BIT_RATE.fullmatch(word)), None)
    subjective = [name for name, word in plain.items() if _SUBJECTIVE.fullmatch(word)]
    return [name for name in plain if name != rate and name not in subjective], rate, subjective


def one_row_each(table: pd.DataFrame, labs: list[str]) -> pd.DataFrame:
    """Indexed by scene and HRC. A table that covers several experiments is cut down to these labs."""
    if "lab" in table and table["lab"].isin(labs).any():
        table = table[table["lab"].isin(labs)]
    elif (twice := table.duplicated(STIMULUS)).any():
        scene, hrc = table.loc[twice, STIMULUS].iloc[0]
        raise InputError(
            f"The measures have several rows for scene {scene} with HRC {hrc}, and no lab column "
            f"that names one of these votes' labs ({listing(labs)}). Keep one row for each stimulus."
        )
    return table.drop(columns="lab", errors="ignore").replace([np.inf, -np.inf], np.nan).groupby(STIMULUS).mean()


def gaps(rows: pd.DataFrame) -> list[str]:
    """A sentence for each measure that lacks values. A spreadsheet's error cell arrives as one of them."""
    lacking = {name: rows.index[rows[name].isna()] for name in measure_columns(rows)[0]}
    return [
        f"{name} has no usable number for {count(len(stimuli), 'stimulus', 'stimuli')} ({examples(stimuli)})."
        for name, stimuli in lacking.items()
        if len(stimuli)
    ]


def match(analysis: Analysis, table: pd.DataFrame) -> Matched:
    if not analysis.scores or not analysis.summary:
        raise NotComputable(analysis.unavailable.get("scores", "There are no scores yet."))
    names, rate, subjective = measure_columns(table)
    warnings = [f"Left out as the viewers' own figures, not measures: {listing(subjective)}."] if subjective else []
    rows = one_row_each(table, analysis.summary.labs)
    values = rows[names].astype(float).dropna(how="all")
    scores = pd.DataFrame([vars(score) for score in analysis.scores]).set_index(STIMULUS)
    # A hidden reference's DMOS is a constant by definition, not an observation.
    scores = scores.drop(analysis.settings.references, level="hrc", errors="ignore")
    values = values.drop(analysis.settings.references, level="hrc", errors="ignore")
    shared = scores.index[scores.index.isin(values.index)]
    if shared.empty:
        raise NotComputable(
            f"No stimulus has both a score and a measure. The votes have {examples(scores.index)}; "
            f"the measures have {examples(values.index)}."
        )
    for index, lacking in ((scores.index, "a score but no measure"), (values.index, "measures but no score")):
        if len(left := index.difference(shared)):
            warnings.append(f"Left out, with {lacking}: {count(len(left), 'stimulus', 'stimuli')} ({examples(left)}).")
    kbps = rows.loc[shared, rate].astype(float) if rate else pd.Series(np.nan, shared)
    votes = _single_votes(analysis)
    return Matched(
        scores=scores.loc[shared, ["mean", "se", "ci95"]].astype(float),
        values=values.loc[shared],
        kbps=kbps.where(kbps > 0),
        votes=votes[votes.index.isin(shared)],
        warnings=warnings,
    )


def _single_votes(analysis: Analysis) -> pd.Series:
    """Each counted viewer's score of each stimulus; with a hidden reference, their difference scores."""
    rows = [
        (table.lab, row.viewer, scene, table.hrc, score)
        for table in analysis.lab_tables or ()
        for row in table.rows
        if row.qualify
        for scene, score in zip(table.scenes, row.scores, strict=True)
        if score is not None
    ]
    votes = pd.DataFrame(rows, columns=["lab", "viewer", *STIMULUS, "score"])
    if references := analysis.settings.references:
        own = votes["score"].where(votes["hrc"].isin(references))
        own = own.groupby([votes["lab"], votes["viewer"], votes["scene"]]).transform("mean")
        votes["score"] += analysis.settings.scale.reference_score - own
    return votes.set_index(STIMULUS)["score"].dropna()


def examples(stimuli: Iterable[tuple[str, str]]) -> str:
    return listing((f"{scene} × {hrc}" for scene, hrc in stimuli), limit=3) or "none"
