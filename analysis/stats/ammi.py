"""Additive main effects and multiplicative interaction: the patterns in how HRCs treat scenes differently."""

import numpy as np

from analysis.stats import grouped
from analysis.stats.panel import Panel
from analysis.stats.records import Codes, Floats, NotComputable, Record, count, listing, numbers
from analysis.stats.scale import ScoreScale

MOST_EMPTY = 0.2
LEAST_KEPT = 0.75
CROWDED_END = 0.4  # share of an HRC's votes on one end of the scale
MOST_ROUNDS = 10_000


class AmmiAxis(Record):
    share: float  # of the interaction's sum of squares
    df: int  # Gollob's
    singular_value: float


class Ammi(Record):
    axes: list[AmmiAxis]
    hrcs: dict[str, list[float]]  # a score for each axis
    scenes: dict[str, list[float]]
    hrc_means: dict[str, float]
    scene_means: dict[str, float]
    cells: dict[str, dict[str, float | None]]  # HRC, then scene; null where the cell was imputed
    imputed: int
    ceiling: list[str]  # HRCs whose votes crowd the top of the scale
    floor: list[str]


def ammi(panel: Panel, scale: ScoreScale) -> tuple[Ammi, list[str]]:
    grid = np.full((len(panel.hrcs), len(panel.scenes)), np.nan)
    grid[panel.stimulus_hrc, panel.stimulus_scene] = panel.mos
    known = ~np.isnan(grid)
    if min(known.any(axis=0).sum(), known.any(axis=1).sum()) < 2:
        raise NotComputable("An interaction needs at least two HRCs and two scenes.")
    rows, columns = _crossed_part(known)
    observed = grid[np.ix_(rows, columns)]
    empty = np.isnan(observed)
    if min(observed.shape) < 2 or empty.mean() > MOST_EMPTY or (~empty).sum() < LEAST_KEPT * known.sum():
        raise NotComputable(
            f"Only {known.sum():,} of the {known.size:,} combinations of HRC and scene have votes, "
            "which is too few to show how they interact."
        )
    hrcs, scenes = [panel.hrcs[row] for row in rows], [panel.scenes[column] for column in columns]
    notes = []
    for noun, kept, names in (("HRC", hrcs, panel.hrcs), ("scene", scenes, panel.scenes)):
        if left := [name for name in names if name not in kept]:
            notes.append(f"AMMI leaves out {count(len(left), noun)} with over half the cells empty: {listing(left)}.")
    if empty.any():
        notes.append(f"AMMI imputed {count(int(empty.sum()), 'empty cell')}, iteratively from the HRC and scene means.")
    filled = _impute(observed)
    left_vectors, singular, right_vectors = np.linalg.svd(filled - _additive(filled), full_matrices=False)
    if singular[0] <= 1e-8 * max(np.abs(filled).max(), 1e-300):
        raise NotComputable("The HRC and scene means explain every cell, so there is no interaction to analyse.")
    axes = min(filled.shape) - 1
    singular = singular[:axes]
    # An axis has no sign of its own. Fixing one keeps a figure from flipping as votes arrive.
    signs = np.sign(left_vectors[np.abs(left_vectors).argmax(axis=0), np.arange(left_vectors.shape[1])])[:axes]
    stretch = signs * np.sqrt(singular)
    shares = singular**2 / (singular @ singular)
    result = Ammi(
        axes=[
            AmmiAxis(share=shares[axis], df=sum(filled.shape) - 1 - 2 * (axis + 1), singular_value=singular[axis])
            for axis in range(axes)
        ],
        hrcs=dict(zip(hrcs, (left_vectors[:, :axes] * stretch).tolist(), strict=True)),
        scenes=dict(zip(scenes, (right_vectors[:axes].T * stretch).tolist(), strict=True)),
        hrc_means=dict(zip(hrcs, filled.mean(axis=1).tolist(), strict=True)),
        scene_means=dict(zip(scenes, filled.mean(axis=0).tolist(), strict=True)),
        cells={hrc: dict(zip(scenes, row, strict=True)) for hrc, row in zip(hrcs, numbers(observed), strict=True)},
        imputed=int(empty.sum()),
        ceiling=[name for name in _crowding(panel, scale.high) if name in hrcs],
        floor=[name for name in _crowding(panel, scale.low) if name in hrcs],
    )
    return result, notes


def _crossed_part(known: np.ndarray) -> tuple[Codes, Codes]:
    """Drops the emptiest HRC or scene until each has half its cells, as with a common set beside the main grid."""
    rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
    in_row, in_column = known.sum(axis=1), known.sum(axis=0)
    while rows.size and columns.size:
        row, column = rows[in_row[rows].argmin()], columns[in_column[columns].argmin()]
        row_share, column_share = in_row[row] / columns.size, in_column[column] / rows.size
        if min(row_share, column_share) >= 0.5:
            break
        if row_share <= column_share:
            rows, in_column = rows[rows != row], in_column - known[row]
        else:
            columns, in_row = columns[columns != column], in_row - known[:, column]
    return rows, columns


def _additive(grid: Floats) -> Floats:
    return grid.mean(axis=1, keepdims=True) + grid.mean(axis=0) - grid.mean()


def _impute(observed: Floats) -> Floats:
    """Gives empty cells no interaction of their own, so that they invent no pattern."""
    empty = np.isnan(observed)
    filled = np.where(empty, np.nanmean(observed), observed)
    for _ in range(MOST_ROUNDS):
        previous, filled = filled, np.where(empty, _additive(filled), observed)
        if np.abs(filled - previous).max() <= grouped.ROUNDING * np.abs(filled).max():
            break
    return filled


def _crowding(panel: Panel, end: float | None) -> list[str]:
    if end is None:
        return []
    shares = grouped.means((panel.score == end).astype(float), panel.hrc, len(panel.hrcs))
    return [name for name, share in zip(panel.hrcs, shares, strict=True) if share >= CROWDED_END]
