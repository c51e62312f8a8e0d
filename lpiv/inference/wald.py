"""Wald statistics and the distributions that they are referred to."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lpiv._typing import FloatArray
from lpiv.errors import LPIVError

# Users are warned once a nominal 5% test would reject a truth about this often.
WORST_SIZE = 0.10


@dataclass(frozen=True)
class Reference:
    """The null distribution of a Wald statistic W with q restrictions.

    It is chi-squared(q) if the variance counts as known. If the variance has v degrees of freedom,
    ``W (v - q + 1) / (v q)`` is F(q, v - q + 1), as for Hotelling's statistic.
    """

    restrictions: int
    df: float = np.inf

    def __post_init__(self) -> None:
        if self.df_denominator <= 0:
            raise LPIVError(
                f"{self.restrictions} restrictions are too many for an EWC or clustered "
                f"covariance with {self.df:.3g} degrees of freedom. Test fewer, use path_test for "
                "a whole path, or under EWC raise cov_kwds['n_terms']."
            )

    @property
    def is_f(self) -> bool:
        return bool(np.isfinite(self.df))

    @property
    def df_denominator(self) -> float:
        return self.df - self.restrictions + 1

    @property
    def scale(self) -> float:
        """The factor from W to the reported statistic."""
        return self.df_denominator / (self.df * self.restrictions) if self.is_f else 1.0

    def pvalue(self, wald: float) -> float:
        if self.is_f:
            return float(special.fdtrc(self.restrictions, self.df_denominator, wald * self.scale))
        return float(special.chdtrc(self.restrictions, wald))

    def critical(self, alpha: float) -> float:
        """Return the value of W whose p-value is `alpha`."""
        if self.is_f:
            quantile = special.fdtri(self.restrictions, self.df_denominator, 1 - alpha)
            return float(quantile) / self.scale
        return float(special.chdtri(self.restrictions, alpha))


@dataclass(frozen=True)
class Wald:
    """A Wald statistic, NaN if nothing was left to test, and its distribution."""

    value: float
    reference: Reference

    @property
    def statistic(self) -> float:
        return self.value * self.reference.scale

    @property
    def pvalue(self) -> float:
        return self.reference.pvalue(self.value)


def quadratic_form(difference: FloatArray, matrix: FloatArray) -> tuple[float, int]:
    """Return ``d' V^-1 d`` and V's rank. It is infinite if d has a part where V has no variance."""
    scale = np.sqrt(np.diag(matrix))
    scale = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    rotated = vectors.T @ (difference / scale)
    kept = values > 1e-12
    if np.abs(rotated[~kept]).max(initial=0) > 1e-5 * max(1.0, np.abs(rotated).max()):
        return np.inf, int(kept.sum())
    return float((rotated[kept] ** 2 / values[kept]).sum()), int(kept.sum())


def chi_squared_size(restrictions: int, noise_df: float) -> float:
    """Approximate how often a 5% chi-squared test rejects a truth, given its variance's noise."""
    if restrictions > noise_df:
        return 1.0
    return Reference(restrictions, noise_df).pvalue(Reference(restrictions).critical(0.05))


def two_sided_pvalue(t: FloatArray | float, df: FloatArray | float) -> FloatArray:
    """Return p-values from t distributions; an infinite `df` gives the normal."""
    finite = np.isfinite(df)
    tail = -np.abs(t)
    return 2 * np.where(finite, special.stdtr(np.where(finite, df, 1), tail), special.ndtr(tail))


def two_sided_critical(alpha: float, df: FloatArray | float) -> FloatArray:
    """Return the critical values that match `two_sided_pvalue`."""
    finite = np.isfinite(df)
    student = special.stdtrit(np.where(finite, df, 1), alpha / 2)
    return -np.where(finite, student, special.ndtri(alpha / 2))
