"""The largest absolute t statistic along a path: its test, and the band that inverts it."""

from collections import ChainMap
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from lpiv._typing import FloatArray
from lpiv.errors import LPIVError
from lpiv.inference.wald import two_sided_critical, two_sided_pvalue

_SEED = 20_180_918
_N_DRAWS = 48_000
_BLOCK = 2_000_000  # numbers drawn at a time, which fixes the order of the seeded draws


@dataclass(frozen=True, eq=False)
class SupT:
    """The simulated null distribution of ``max_h |t_h|``.

    It is never taken as tighter than that of a single t statistic with `df` degrees of freedom,
    so a band contains the pointwise intervals however the draws fall. Nor is it taken as wider
    than Bonferroni's bound, which is the more accurate far in the tail, where draws are few.
    """

    draws: FloatArray  # sorted
    df: float
    n_statistics: int
    noise_df: float

    @property
    def _tails(self) -> FloatArray:
        return np.arange(len(self.draws), 0, -1) / (len(self.draws) + 1)

    def pvalue(self, statistic: float) -> float:
        simulated = np.interp(statistic, self.draws, self._tails)
        bound = self.n_statistics * two_sided_pvalue(statistic, self.noise_df)
        return float(np.maximum(np.minimum(simulated, bound), two_sided_pvalue(statistic, self.df)))

    def critical(self, alpha: float) -> float:
        """Return the statistic whose p-value is `alpha`."""
        if alpha * len(self.draws) < 4:
            raise LPIVError(
                f"alpha={alpha} is too small for a band simulated from {len(self.draws):,} draws. "
                "Use 0.0001 or more."
            )
        simulated = np.interp(alpha, self._tails[::-1], self.draws[::-1])
        bound = two_sided_critical(alpha / self.n_statistics, self.noise_df)
        return float(np.maximum(np.minimum(simulated, bound), two_sided_critical(alpha, self.df)))


def simulate_sup_t(correlation: FloatArray, noise_df: float, df: float) -> SupT:
    """Draw t statistics whose denominators come from `noise_df` more vectors like the numerator."""
    return simulate_paths([(correlation, noise_df, df)])[0]


def simulate_paths(
    paths: Sequence[tuple[FloatArray, float, float]], n_threads: int = 1
) -> list[SupT]:
    """Do as `simulate_sup_t` for each path's arguments, and draw once for those that can share."""
    alike: dict[tuple[int, float], list[int]] = {}
    for i, (correlation, noise_df, _) in enumerate(paths):
        alike.setdefault((len(correlation), max(1.0, float(np.floor(noise_df)))), []).append(i)

    def simulate(shape: tuple[int, float]) -> dict[int, SupT]:
        draws = _largest_t([_symmetric_root(paths[i][0]) for i in alike[shape]], shape[1])
        return {
            i: SupT(row, paths[i][2], *shape) for i, row in zip(alike[shape], draws, strict=True)
        }

    with ThreadPoolExecutor(n_threads) as pool:
        found = ChainMap(*(pool.map if min(n_threads, len(alike)) > 1 else map)(simulate, alike))
    return [found[i] for i in range(len(paths))]


def _symmetric_root(correlation: FloatArray) -> FloatArray:
    """The symmetric root is unique, so rounding cannot swap or flip the draws."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(values.clip(min=0))) @ vectors.T


def _largest_t(roots: list[FloatArray], noise_df: float) -> FloatArray:
    """Return sorted draws of the largest absolute t statistic, in a row for each root."""
    k, rng = len(roots[0]), np.random.default_rng(_SEED)
    # Variances cost the most to draw, and matter less the steadier they are, so draws share them.
    sharing = int(np.clip(noise_df / 3, 1, 12))
    n_variances = _N_DRAWS // sharing
    step = max(1, _BLOCK // (k * max(k, sharing)))
    squares = np.empty((len(roots), n_variances, sharing))
    for start in range(0, n_variances, step):
        size = min(step, n_variances - start)
        normals = rng.standard_normal((size, sharing, k)).swapaxes(0, 1).reshape(-1, k)
        factor = _bartlett_factor(rng, k, int(noise_df), size) if np.isfinite(noise_df) else []
        for root, out in zip(roots, squares, strict=True):
            # The draws run along the rows, where NumPy takes maxima and sums fastest.
            ratios = (root @ normals.T).reshape(k, sharing, size)
            np.square(ratios, out=ratios)
            if factor:
                variances = np.zeros((k, size))
                for i, row in enumerate(factor):
                    mixed = root[:, i:] @ row.T
                    variances += np.square(mixed, out=mixed)
                ratios *= (noise_df / variances)[:, None, :]
            out[start : start + size] = ratios.max(axis=0).T
    return np.sort(np.sqrt(squares.reshape(len(roots), -1)))


def _bartlett_factor(rng: np.random.Generator, k: int, v: int, size: int) -> list[FloatArray]:
    """Draw triangles with the cross-products of v normal vectors: at most k rows, whatever v.

    This is Bartlett's decomposition. Row i starts at the diagonal, so it is (size, k - i).
    """
    rows = np.arange(min(v, k))
    ends = np.cumsum(k - 1 - rows)
    above = np.split(rng.standard_normal((size, ends[-1])), ends[:-1], axis=1)
    diagonal = np.sqrt(rng.chisquare(v - rows, (size, len(rows))))
    return [np.column_stack(row) for row in zip(diagonal.T, above, strict=True)]
