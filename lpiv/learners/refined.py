"""The leading singular vectors, found in single precision and refined in double.

Single precision halves the cost of the Gram matrix. Its tridiagonal form gives every eigenvalue
roughly, so none is missed, and solves Newton's equations, each step of which gains four digits or
more. The answer is used only if that has converged, so it is the dense answer to rounding.
"""

import numpy as np

from lpiv._typing import FloatArray
from lpiv.learners.criterion import Criterion
from lpiv.learners.lapack import Tridiagonal

_LEAST_SIZE = 150  # below this, the dense decomposition is as fast
_LEAST_GAP = 3e-5  # after the last eigenvalue kept, relative to the largest
_TOLERANCE = 3e-10  # on a bound for the vectors' error, which overstates it
_MOST_STEPS = 4


def refined_vectors(
    wide: FloatArray, total: float, criterion: Criterion
) -> tuple[FloatArray, FloatArray, FloatArray] | None:
    """Do as `dominant_vectors`, for singular values that need not stand far above the rest."""
    if len(wide) < max(_LEAST_SIZE, 8 * criterion.most) or not 1e-15 < total < 1e25:
        return None
    rough = wide.astype(np.float32)
    form = Tridiagonal(rough @ rough.T, np.float32)
    rough_values, left = form.leading(criterion.most + 1)
    values, left, right = _ritz(left[:-1].astype(float), wide)
    count = criterion.choose(criterion.remainders(total, values))
    gap = rough_values[count - 1] - rough_values[count] if count else np.inf
    if not min(gap, rough_values[-1]) > _LEAST_GAP * rough_values[0]:
        return None
    values, left, right = values[:count], left[:count], right[:count]
    if count == 0:
        return values, left, right
    for _ in range(_MOST_STEPS):
        residual = right @ wide.T - values[:, None] * left
        if (step := form.solve_near(form.rotate(residual), values)) is None:
            break
        step = form.rotate(step, back=True).astype(float)
        step -= step @ left.T @ left
        if np.linalg.norm(step, axis=1) @ np.linalg.norm(residual, axis=1) < _TOLERANCE * gap:
            right -= step.astype(np.float32) @ rough  # so small a step needs no more precision
            return values, left - step, right / np.sqrt(values)[:, None]
        values, left, right = _ritz(left - step, wide)
    return None


def _ritz(rows: FloatArray, wide: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the Ritz values of A A' in the span of nearly orthonormal rows, U, and U A."""
    rows = (1.5 * np.eye(len(rows)) - 0.5 * rows @ rows.T) @ rows  # a Newton step to orthonormal
    right = rows @ wide
    values, rotation = np.linalg.eigh(right @ right.T)
    rotation = rotation.T[::-1].copy()
    return values[::-1], rotation @ rows, rotation @ right
