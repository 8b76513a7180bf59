"""Quick sums over groups of votes."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import fdtrc

_Column: TypeAlias = np.ndarray | pd.Series
MOST_LEVELS = 12  # of a factor, such as a device or a codec


def numbered(*columns: _Column) -> np.ndarray:
    """One number, from 0 up in order of appearance, for each combination of values."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own, values = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own)[0]
    return codes


def kinds_in(groups: np.ndarray, values: _Column) -> np.ndarray:
    """For each group, how many different values it has."""
    return np.bincount(groups[~pd.Series(numbered(groups, values)).duplicated().to_numpy()])


def determines(first: _Column, second: _Column) -> bool:
    return bool((kinds_in(numbered(first), second) == 1).all())


def means_in(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.bincount(groups)


def scatter(groups: np.ndarray, values: np.ndarray) -> float:
    """The sum of squares about each group's mean."""
    return float(((values - means_in(groups, values)[groups]) ** 2).sum())


def chance_of_split(coarse: np.ndarray, fine: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """How likely the `fine` groups would differ so within the `coarse` ones by chance, and the variance they leave."""
    pooled, apart = scatter(coarse, values), scatter(fine, values)
    added, left = int(fine.max() - coarse.max()), len(fine) - int(fine.max()) - 1
    if left < 4 or not added or not apart:
        return 1, 1
    noise = apart / left
    return float(fdtrc(added, left, max(pooled - apart, 0) / added / noise)), noise / (pooled / (left + added))


def differ_clearly(coarse: np.ndarray, fine: np.ndarray, values: np.ndarray) -> bool:
    """Whether the `fine` groups differ within the `coarse` ones beyond chance, and by enough to matter."""
    chance, variance_left = chance_of_split(coarse, fine, values)
    return bool(chance < 1e-4 and variance_left < 0.9)


def chance_of_equal_means(values: np.ndarray, groups: np.ndarray) -> float:
    """How likely the groups would differ so by chance. For votes, grouped by stimulus, it is next to nothing."""
    given = ~np.isnan(values)
    return chance_of_split(np.zeros(given.sum(), int), numbered(groups[given]), values[given])[0]


def viewers_of(columns: dict[str, np.ndarray]) -> np.ndarray:
    """A number for each row of a draft: a viewer is known by lab and label."""
    return numbered(*(columns[name] for name in ("lab", "viewer") if name in columns))


def naming_roles(columns: dict[str, np.ndarray]) -> tuple[str, ...]:
    """The columns of a draft that name the stimulus. Beside a scene and an HRC, a file name does not."""
    if {"scene", "hrc"} <= set(columns):
        return "scene", "hrc"
    return tuple(role for role in ("stimulus", "scene", "hrc") if role in columns)
