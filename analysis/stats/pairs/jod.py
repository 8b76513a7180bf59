"""Thurstone's case V in just-objectionable differences, with the prior of Pérez-Ortiz and Mantiuk."""

import numpy as np
import scipy  # which loads the slow `optimize` only when it is used
from scipy import special

from analysis.stats.pairs.graph import reachable
from analysis.stats.records import Floats

SIGMA = 1.4826  # makes 1 JOD a preference of 75%
PRIOR_FLOOR = 0.1
# Without a finite maximum the search ends where a unanimous pair expects next to no losses: far fewer than this.
FEWEST_EXPECTED_LOSSES = 1e-4
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def preference(difference: Floats) -> Floats:
    return special.ndtr(difference / SIGMA)


class Posterior:
    """The function that is maximised, over the ordered pairs that were compared."""

    def __init__(self, wins: Floats) -> None:
        self.size = len(wins)
        self.first, self.second = np.nonzero(wins + wins.T)
        won, lost = wins[self.first, self.second], wins[self.second, self.first]
        self.outcomes = np.array([won, lost])
        total = won + lost
        softened = np.where(won == 0, 1, np.where(lost == 0, total - 1, won))
        # Complex numbers make each pair of counts one value, so that equal columns are computed once.
        columns, self.repeats = np.unique(softened + 1j * (total - softened), return_counts=True)
        self.columns = np.column_stack([columns.real, columns.imag])

    def cost(self, scores: Floats) -> tuple[float, Floats]:
        """The negative of the function, and of its gradient."""
        z = (scores[self.first] - scores[self.second]) / SIGMA
        logs = special.log_ndtr(np.array([z, -z]))
        shares = self.columns @ logs
        shares -= shares.max(axis=1, keepdims=True)
        np.exp(shares, out=shares)
        shares /= shares.sum(axis=1, keepdims=True)
        prior = self.repeats @ shares + PRIOR_FLOOR
        value = np.vdot(self.outcomes, logs) + np.log(prior).sum()

        pull = 1 / prior
        shares *= pull - (shares @ pull)[:, None]
        by_log = self.outcomes + (self.columns.T * self.repeats) @ shares
        by_z = by_log * np.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI - logs)
        slope = (by_z[0] - by_z[1]) / SIGMA
        gradient = np.bincount(self.first, slope, self.size) - np.bincount(self.second, slope, self.size)
        return -value, -np.asarray(gradient, dtype=float)


def fit(wins: Floats) -> Floats | None:
    """Scores of HRCs that comparisons join, or None if no maximum is finite."""
    posterior, totals = Posterior(wins), wins + wins.T
    # The search runs in coordinates in which the likelihood is about equally curved every way, and so takes few steps.
    information = (wins + 0.5) * (wins.T + 0.5) / (totals + 1) * (totals > 0)
    curvature = np.diag(information.sum(axis=1)) - information
    basis = np.linalg.inv(np.linalg.cholesky(2 * curvature + 1 / len(wins))).T

    def cost(point: Floats) -> tuple[float, Floats]:
        value, gradient = posterior.cost(basis @ point)
        return value, gradient @ basis

    bounded = reachable(wins > 0).all()
    limits = {"ftol": 1e-13, "gtol": 1e-5} if bounded else {"ftol": 0, "gtol": 1e-8}
    found = scipy.optimize.minimize(
        cost, np.zeros(len(wins)), jac=True, method="L-BFGS-B", options=limits | {"maxcor": 20}
    )
    scores = basis @ found.x
    if bounded:
        return scores
    expected = totals * preference(scores[:, None] - scores)
    return scores if reachable((wins > 0) | (expected > FEWEST_EXPECTED_LOSSES)).all() else None
