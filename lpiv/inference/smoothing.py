"""Smooth local projections (Barnichon and Brownlees, 2019) as a linear map of the estimates.

With b the responses at K horizons, B the cubic B-splines with a knot at each horizon, R their
differences of a given order, and D each horizon's sum of squares of the partialled regressor::

    smooth = B (B' D B + penalty R' R)^-1 B' D b

That is the solution of their stacked regression when the controls are not penalised.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from lpiv._typing import FloatArray, IntArray

N_FOLDS = 5
_PENALTIES_PER_DECADE = 4


@dataclass(frozen=True, eq=False)
class Smoother:
    """The smooths of one path, for any penalty. Each shrinks the same K components."""

    to_components: FloatArray  # (K, K)
    from_components: FloatArray  # (K, K) its inverse
    roughness: FloatArray  # (K,) decreasing; zero for the polynomials that are never penalised

    @classmethod
    def of(cls, penalty_root: FloatArray, weights: FloatArray, order: int) -> "Smoother":
        """Diagonalise the penalty against D, which stays accurate under a huge penalty."""
        root = np.sqrt(weights)
        _, singular, directions = np.linalg.svd(penalty_root / root)
        roughness = np.zeros(len(weights))
        roughness[:-order] = singular[: len(weights) - order] ** 2
        return cls(directions * root, (directions / root).T, roughness)

    def matrix(self, penalty: float) -> FloatArray:
        """Return the (K, K) map from the estimates to the smooth path."""
        return (self.from_components / (1 + penalty * self.roughness)) @ self.to_components

    def paths(self, coef: FloatArray, penalties: FloatArray) -> FloatArray:
        """Return a smooth path in each row, one for each penalty."""
        shrunk = (self.to_components @ coef) / (1 + np.outer(penalties, self.roughness))
        return shrunk @ self.from_components.T


def roughness_root(horizons: IntArray, order: int) -> FloatArray:
    """Return Q such that ``|Q s|`` is the least ``|R theta|`` of any spline through the path s."""
    rows = np.arange(len(horizons))[:, None]
    splines = np.zeros((len(horizons), np.ptp(horizons) + 4))
    splines[rows, (horizons - horizons[0])[:, None] + np.arange(3)] = 1 / 6, 2 / 3, 1 / 6
    differences = np.diff(np.eye(splines.shape[1]), order, axis=0)
    through, free = differences @ np.linalg.pinv(splines), differences @ null_space(splines)
    return through - free @ np.linalg.lstsq(free, through, rcond=None)[0]


def cross_validate(
    penalty_root: FloatArray,
    order: int,
    coef: FloatArray,
    weights: FloatArray,
    influence: FloatArray,
    shares: FloatArray,
    variances: FloatArray,
) -> float:
    """Return the penalty with the least squared error on held-out dates.

    `influence` and `shares` are (folds, K): each fold's part in the estimates' errors and in
    `weights`. They give the estimates without the fold, and its squared error up to a constant.
    Each horizon's error counts in units of its estimate's variance. Otherwise the noise at long
    horizons would choose a penalty that moves the precise short ones by many standard errors.
    """
    roughness = Smoother.of(penalty_root, weights, order).roughness[:-order]
    # From a penalty that barely moves the roughest component to one that removes the smoothest.
    lowest, highest = np.log10([0.01 / roughness[0], 100 / roughness[-1]])
    penalties = np.logspace(lowest, highest, int(_PENALTIES_PER_DECADE * (highest - lowest)))
    loss = np.zeros(len(penalties))
    for error, share in zip(influence, shares, strict=True):
        if share.max() < 1 - 1e-8:  # or the other dates identify nothing
            smoother = Smoother.of(penalty_root, weights * (1 - share), order)
            moved = smoother.paths(coef - error / (1 - share), penalties) - coef
            loss += (share * moved**2 - 2 * moved * error) @ (1 / variances)
    return float(penalties[loss.argmin()])
