"""A short cut to the leading singular vectors, for when they stand far above the rest.

Subspace iteration finds them without a Gram matrix. Its answer is used only if it has converged
and a bound shows that nothing large was missed, so it is the dense answer to rounding.
"""

import numpy as np

from lpiv._typing import FloatArray
from lpiv.learners.criterion import Criterion
from lpiv.learners.lapack import is_positive_definite

_TOLERANCE = 4e-11  # keeps predictions within about 1e-10 of those from a full SVD
_ROUGH_ENOUGH = 3e-6  # single precision can do little better
_GAP = 0.1  # the largest ratio of the next eigenvalue to the last one kept
_SAMPLE_GAP = 2.5  # a few rows show far less of a gap than all of them
_MOST_STEPS = 12
_SINGLE_EPSILON = float(np.finfo(np.float32).eps)


def dominant_vectors(
    wide: FloatArray, total: float, criterion: Criterion
) -> tuple[FloatArray, FloatArray, FloatArray] | None:
    """Return the squared singular values that `criterion` keeps, and their vectors as rows.

    `wide` has no more rows than columns, and `total` is its sum of squares. The result is
    (values, left vectors, right vectors), or None where the short cut does not apply.
    """
    n_rows = len(wide)
    width = _padded(criterion.most + 1)
    if n_rows < max(150, 8 * width) or not 1e-15 < total < 1e25:  # single precision's range
        return None
    guess = _guess(wide, width, criterion)
    if guess is None:
        return None
    rough = wide.astype(np.float32)
    values, left, right, image = _step(rough, guess.astype(np.float32) @ rough.T)
    count = criterion.choose(criterion.remainders(total, values))
    if count == 0 or _GAP * values[count - 1] <= max(values[count], 1e-6 * total):
        return None

    matrix, width = rough, _padded(count)
    smallest, following = values[count - 1 : count + 1]
    for _ in range(_MOST_STEPS):
        # The shift centres the unwanted eigenvalues on zero, if they are those of white noise.
        rest = total - values[:count].sum()
        shift = min(rest * (1 / n_rows + 1 / wide.shape[1]), _GAP * smallest)
        values, left, right, image = _step(matrix, image[:width] - shift * left[:width])
        residual = np.linalg.norm(image[:count] - values[:count, None] * left[:count]) / smallest
        # The image is a step ahead of the vectors whose residual this is.
        contraction = max(following / smallest, shift / smallest, 1e-3)
        if matrix is wide and residual * contraction < _TOLERANCE:
            break
        if residual * contraction < _ROUGH_ENOUGH:
            matrix = wide
    else:
        return None
    if values[count - 1] < smallest / 2:  # it settled on other vectors than the leading ones
        return None

    values = values[:count]
    remainders = criterion.remainders(total, values)
    explained = image[:count] / np.sqrt(values)[:, None]
    ceiling = min(criterion.ceiling(remainders), 2 * _GAP * values[-1])
    if criterion.choose(remainders) < count or not _rest_is_below(rough, explained, total, ceiling):
        return None
    return values, image[:count] / values[:, None], right[:count] / np.sqrt(values)[:, None]


def _padded(count: int) -> int:
    """Round up to a multiple of four, which BLAS multiplies no slower."""
    return -(-count // 4) * 4


def _guess(wide: FloatArray, width: int, criterion: Criterion) -> FloatArray | None:
    """Guess the right vectors from a sample of the rows; return None if it shows no gap."""
    sample = wide[np.arange(3 * width) * (len(wide) - 1) // (3 * width - 1)]
    values = np.linalg.eigvalsh(gram := sample @ sample.T)[::-1]
    has_gap = values[: criterion.most] > _SAMPLE_GAP * values[1 : criterion.most + 1]
    if not (has_gap[-1:] if criterion.penalty is None else has_gap).any():
        return None
    return np.linalg.eigh(gram)[1].T[::-1][:width] @ sample


def _step(
    matrix: FloatArray, rows: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Return the Ritz values of A A' in the span of `rows`, the vectors U, U A and U A A'."""
    left = np.linalg.qr(rows.T.astype(float, copy=False))[0].T
    right = left.astype(matrix.dtype, copy=False) @ matrix
    image = right @ matrix.T
    values, rotation = np.linalg.eigh(image @ left.T)
    rotation = rotation.T[::-1].copy()
    return values[::-1], rotation @ left, rotation @ right, rotation @ image


def _rest_is_below(rough: FloatArray, explained: FloatArray, total: float, ceiling: float) -> bool:
    """Prove that no eigenvalue of ``A A' - explained' explained`` reaches `ceiling`.

    The largest eigenvalue of a positive semi-definite matrix is at most the sum of those of its
    diagonal blocks, and b blocks cost 1/b of the whole matrix. Try as many as white noise would
    allow, interleaved to thin out serial correlation, and then the whole.
    """
    n_rows, n_columns = rough.shape
    rest = total - np.vdot(explained, explained)
    ceiling -= (n_rows + n_columns) * _SINGLE_EPSILON * total
    if ceiling <= 0 or rest <= 0:
        return False
    room = np.sqrt(ceiling * rough.size / (1.1 * rest)) - np.sqrt(n_rows)
    most_blocks = int(np.clip(room**2 / n_columns, 1, 8))
    rough = np.ascontiguousarray(rough)
    part = explained.T.astype(np.float32, order="C")

    def is_below(rows: slice, bound: float) -> bool:
        block = part[rows] @ part[rows].T
        block -= rough[rows] @ rough[rows].T
        block.flat[:: len(block) + 1] += bound
        return is_positive_definite(block)

    return any(
        all(is_below(slice(first, None, n_blocks), ceiling / n_blocks) for first in range(n_blocks))
        for n_blocks in sorted({most_blocks, (most_blocks + 1) // 2, 1}, reverse=True)
    )
