"""Least squares on factors, without the design matrix.

One block-diagonal part of a model is absorbed: projected out group by group. What is left is a small Gram matrix,
whose pivoted Cholesky factor gives both the rank and the explained sum of squares.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import lsqr

from analysis.stats import grouped
from analysis.stats.records import Codes, Floats, NotComputable

# The Gram matrix has a row for each stimulus, so time grows with the cube of their number.
MOST_STIMULI = 4000
RANK_TOLERANCE = 1e-9
DENSE_CELLS = 4_000_000


@dataclass(frozen=True)
class Residual:
    """What a model leaves unexplained. One less another is what the terms between them explain."""

    ss: float
    df: int

    def __add__(self, other: "Residual") -> "Residual":
        return Residual(self.ss + other.ss, self.df + other.df)

    def __sub__(self, other: "Residual") -> "Residual":
        return Residual(max(self.ss - other.ss, 0.0), self.df - other.df)


@dataclass(frozen=True)
class System:
    """The normal equations of the remaining columns, once part of the model has been absorbed."""

    gram: Floats
    moments: Floats
    counts: Floats  # each column's squared length before absorbing, against which rank is judged
    absorbed: Residual

    def solve(self) -> Residual:
        if not self.counts.any():
            return self.absorbed
        scale = 1 / np.sqrt(np.maximum(self.counts, 1))
        scaled = self.gram * scale[:, None] * scale
        if scaled.diagonal().max() <= RANK_TOLERANCE:  # LAPACK takes its first pivot however small it is
            return self.absorbed
        factor, pivots, rank, _ = linalg.lapack.dpstrf(scaled.T, tol=RANK_TOLERANCE, lower=True, overwrite_a=True)
        moments = (self.moments * scale)[pivots[:rank] - 1]
        explained = linalg.solve_triangular(factor[:rank, :rank], moments, lower=True, check_finite=False)
        return self.absorbed - Residual(float(explained @ explained), int(rank))

    def __add__(self, other: "System") -> "System":
        return System(
            self.gram + other.gram,
            self.moments + other.moments,
            self.counts + other.counts,
            self.absorbed + other.absorbed,
        )


def check_size(stimulus: Codes) -> None:
    stimuli = len(np.unique(stimulus))
    if stimuli > MOST_STIMULI:
        raise NotComputable(f"The exact model is solved for up to {MOST_STIMULI:,} stimuli, and these are {stimuli:,}.")


def indicators(factors: Sequence[Codes]) -> sparse.csr_array:
    """A column for each level of each factor, with a 1 in the rows that have it."""
    starts = np.cumsum([0, *(factor.max() + 1 for factor in factors)])
    columns = np.column_stack([factor + start for factor, start in zip(factors, starts, strict=False)]).ravel()
    pointers = np.arange(0, len(columns) + 1, len(factors))
    return sparse.csr_array((np.ones(len(columns)), columns, pointers), shape=(len(factors[0]), starts[-1]))


def absorb(y: Floats, group: Codes, factors: Sequence[Codes]) -> System:
    """Absorbs the mean of each group."""
    sizes = np.bincount(group)
    within = y - grouped.means(y, group, len(sizes))[group]
    absorbed = Residual(float(within @ within), len(y) - int(np.count_nonzero(sizes)))
    if not factors:
        return System(np.zeros((0, 0)), np.zeros(0), np.zeros(0), absorbed)
    columns = indicators(factors)
    unit_groups = sparse.csr_array((1 / np.sqrt(sizes[group]), (group, np.arange(len(y)))))
    totals = unit_groups @ columns
    gram = (columns.T @ columns).toarray()
    counts = gram.diagonal().copy()
    if totals.shape[0] * totals.shape[1] <= DENSE_CELLS:
        dense = totals.toarray()
        gram -= dense.T @ dense
    else:
        gram -= (totals.T @ totals).toarray()
    return System(gram, columns.T @ within, counts, absorbed)


def fit(y: Floats, group: Codes, *factors: Codes) -> Residual:
    """The model group + factors. Give the factor with the most levels as the group."""
    return absorb(y, group, factors).solve()


def absorb_viewer_effects(y: Floats, viewer: Codes, stimulus: Codes, hrc_of: Codes, scene_of: Codes) -> System:
    """Absorbs each viewer's own HRC and scene effects, and leaves a column for each stimulus.

    Rows must be sorted by viewer. Viewers who rated the same stimuli share one projection.
    """
    size = len(hrc_of)
    alike = defaultdict(list)
    for rows in np.split(np.arange(len(y)), np.flatnonzero(np.diff(viewer)) + 1):
        alike[stimulus[rows].tobytes()].append(rows)
    counts = np.bincount(stimulus, minlength=size).astype(float)
    gram, moments, absorbed = np.diag(counts), np.zeros(size), Residual(0.0, 0)
    for members in alike.values():
        stimuli = stimulus[members[0]]
        basis = _additive_basis(hrc_of[stimuli], scene_of[stimuli])
        scores = y[np.array(members)]
        within = scores - scores @ basis @ basis.T
        gram[np.ix_(stimuli, stimuli)] -= len(members) * basis @ basis.T
        moments[stimuli] += within.sum(axis=0)
        absorbed += Residual(float(np.sum(within * within)), len(members) * (len(stimuli) - basis.shape[1]))
    return System(gram, moments, counts, absorbed)


def _additive_basis(*factors: Codes) -> Floats:
    """Orthonormal columns that span the main effects of the factors."""
    columns = np.hstack([factor[:, None] == np.unique(factor) for factor in factors]).astype(float)
    values, vectors = np.linalg.eigh(columns.T @ columns)
    kept = values > RANK_TOLERANCE * values[-1]
    return columns @ (vectors[:, kept] / np.sqrt(values[kept]))


def residuals(y: Floats, *factors: Codes) -> Floats:
    """What the main effects of the factors leave of y."""
    columns = indicators(factors)
    columns = columns @ sparse.diags_array(1 / np.sqrt(np.maximum(columns.sum(axis=0), 1)))
    centred = y - y.mean()
    return centred - columns @ lsqr(columns, centred, atol=1e-13, btol=1e-13, iter_lim=10 * columns.shape[1] + 50)[0]
