"""What every covariance estimator takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from lpiv._typing import FloatArray, IntArray
from lpiv.design import Rows


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows of one regression, and what its bandwidth and small-sample factor depend on."""

    rows: Rows
    horizon: int
    n_nuisance: int  # coefficients already spent on the intercept, the effects and the controls

    @property
    def dates(self) -> IntArray:
        """The distinct calendar positions of the rows."""
        position, n_units = self.rows.position, self.rows.n_units
        return position[self._firsts] // n_units if n_units > 1 else position

    @cached_property
    def _firsts(self) -> IntArray:
        return np.flatnonzero(np.diff(self.rows.date, prepend=-1))

    def by_date(self, values: FloatArray) -> FloatArray:
        """Add up the rows of `values` that share a date."""
        return np.add.reduceat(values, self._firsts) if self.rows.n_units > 1 else values


@dataclass(frozen=True, eq=False)
class Scores:
    """One regression's terms of k sums: ``values @ mix`` on its rows, and zero elsewhere."""

    sample: Sample
    values: FloatArray  # (n, m)
    n_coefficients: int  # those estimated beside the nuisance
    mix: FloatArray | None = None  # (m, k); None is the identity

    @property
    def n_sums(self) -> int:
        return (self.values if self.mix is None else self.mix).shape[1]

    @property
    def residual_df(self) -> int:
        return len(self.values) - self.sample.n_nuisance - self.n_coefficients

    def terms(self, demean: bool) -> tuple[IntArray, FloatArray]:
        """Return the sums that this regression enters, and its (n, that many) terms."""
        values = self.values - self.values.mean(axis=0) if demean else self.values
        if self.mix is None:
            return np.arange(self.n_sums), values
        columns = np.flatnonzero(self.mix.any(axis=0))
        return columns, values.dot(self.mix[:, columns])


@dataclass(frozen=True, eq=False)
class Variance:
    """The covariance of k sums, and how noisy that estimate is."""

    matrix: FloatArray  # (k, k)
    df: FloatArray  # (k,) of each sum's t distribution; infinite for the normal
    noise_df: float  # of a Wishart matrix as noisy as `matrix`


@dataclass(frozen=True, eq=False)
class Covariance(ABC):
    """An estimator of the covariance of sums of scores."""

    control_lags: int  # a floor for the default number of HAC lags

    cov_type: ClassVar[str]

    @property
    def use_t(self) -> bool:
        """Whether its tests use t and F distributions."""
        return False

    @abstractmethod
    def of_sums(self, scores: Sequence[Scores], demean: bool = True) -> Variance:
        """Estimate the covariance of the k sums over all the regressions' rows."""

    def of_sum(self, scores: Sequence[Scores]) -> tuple[float, float]:
        """Return the variance of a single sum of demeaned scores, and its degrees of freedom."""
        variance = self.of_sums(scores, demean=False)
        return variance.matrix.item(), variance.df.item()

    @abstractmethod
    def describe(self, sums: Sequence[Sequence[Sample]]) -> str:
        """Name the estimator as it was used for some sums, each given by its regressions."""

    def options(self) -> dict[str, Any]:
        """Return its `cov_kwds`, with a bandwidth as a dict by horizon."""
        return {}

    def check(self, sample: Sample) -> None:  # noqa: B027  (most estimators take any sample)
        """Refuse a sample that the estimator cannot serve."""

    def ignored_noise_df(self, sample: Sample) -> float:
        """Return the degrees of freedom of a kernel estimate, which its normal tests ignore."""
        return np.inf


def all_dates(samples: Sequence[Sample]) -> IntArray:
    """Return the dates that any of the samples has."""
    if len(samples) == 1:
        return samples[0].dates
    return np.unique(np.concatenate([sample.dates for sample in samples]))


def span(counts: Iterable[int], noun: str) -> str:
    """Write "1 lag" or "12 to 25 lags"."""
    low, *rest = sorted(set(counts))
    return f"{low:,} to {rest[-1]:,} {noun}s" if rest else f"{low:,} {noun}{'s' * (low != 1)}"
