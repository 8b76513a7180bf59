"""Linear regression with standardised weights."""

import math

import numpy as np
import pandas as pd
from scipy import special

from analysis.stats.objective.structure import varying
from analysis.stats.records import Record, listing
from features.measure_names import label


class Weight(Record):
    measure: str
    standardised: float
    se: float
    p: float | None
    coefficient: float
    """Scale points for one unit of the measure."""


class Fit(Record):
    n: int
    weights: list[Weight] = []
    intercept: float | None = None
    r2: float | None = None
    rmse: float | None = None
    reason: str | None = None

    def predict(self, values: pd.DataFrame) -> pd.Series:
        coefficients = pd.Series({weight.measure: weight.coefficient for weight in self.weights})
        return values[coefficients.index] @ coefficients + self.intercept


def fit(values: pd.DataFrame, ratings: pd.Series) -> Fit:
    """Ordinary least squares with a constant. RMSE is over the residual degrees of freedom."""
    n, count = values.shape
    if n < count + 2:
        return Fit(n=n, reason=f"This fit needs at least {count + 2} points, and there are {n}.")
    if constant := [name for name in values if name not in varying(values)]:
        return Fit(n=n, reason=f"There is no variation in {listing(map(label, constant))} here.")
    if not varying(ratings.to_frame()):
        return Fit(n=n, reason="The ratings do not vary here.")
    x = ((values - values.mean()) / values.std()).to_numpy()
    y = ((ratings - ratings.mean()) / ratings.std()).to_numpy()
    weights, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-7)
    if rank < count:
        return Fit(n=n, reason="One of these measures follows exactly from the others; leave it out.")
    df = n - count - 1
    squares = float(((y - x @ weights) ** 2).sum())
    errors = np.sqrt(squares / df * np.linalg.inv(x.T @ x).diagonal())
    coefficients = weights * ratings.std() / values.std().to_numpy()
    return Fit(
        n=n,
        weights=[
            Weight(measure=name, standardised=weight, se=se, p=_p(weight, se, df), coefficient=coefficient)
            for name, weight, se, coefficient in zip(values, weights, errors, coefficients, strict=True)
        ],
        intercept=float(ratings.mean() - values.mean().to_numpy() @ coefficients),
        r2=1 - squares / (n - 1),
        rmse=math.sqrt(squares / df) * float(ratings.std()),
    )


def held_out_r2(values: pd.DataFrame, ratings: pd.Series, groups: pd.Index) -> float | None:
    """R² when each group is predicted by a fit on the others. None if some group cannot be spared."""
    x = np.column_stack([np.ones(len(values)), (values - values.mean()) / values.std()])
    y = (ratings - ratings.mean()).to_numpy()
    products, sums = x.T @ x, x.T @ y
    squares = 0.0
    for rows in ratings.groupby(groups).indices.values():
        left = products - x[rows].T @ x[rows]
        if np.linalg.eigvalsh(left)[0] < 1e-10 * len(y):
            return None
        weights = np.linalg.solve(left, sums - x[rows].T @ y[rows])
        squares += ((y[rows] - x[rows] @ weights) ** 2).sum()
    return float(1 - squares / (y @ y))


def _p(weight: float, se: float, df: int) -> float | None:
    return float(2 * special.stdtr(df, -abs(weight / se))) if se else None
