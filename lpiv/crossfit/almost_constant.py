"""Controls that a training set hardly sees vary, so that any fit to them extrapolates wildly."""

from collections.abc import Sequence

import numpy as np

from lpiv._typing import FloatArray, IntArray

# The least share of a control's squared variation that a training set may hold. The end columns of
# a spline in time hold 0.01 to 0.03. So can a series with a crisis in it, which does far less harm.
_FUNCTION_OF_TIME = 0.04
_ANY_SERIES = 0.001
_TREND = 0.4  # what a straight line's share is, with five folds and a short buffer


def almost_constant(
    controls: FloatArray, training_sets: Sequence[IntArray], dates: IntArray
) -> IntArray:
    """Find such columns among the (n, q) controls, the worst first."""
    masks = np.zeros((len(training_sets), len(controls)))
    for mask, rows in zip(masks, training_sets, strict=True):
        mask[rows] = 1
    # A short training set holds little of any trending series, which is no fault of the series.
    allowance = np.minimum(_shares(dates[:, None].astype(float), masks) / _TREND, 1)
    shares = (_shares(controls, masks) / allowance.clip(min=1e-12)).min(axis=0)
    found = np.flatnonzero(shares < _FUNCTION_OF_TIME)
    firsts = np.flatnonzero(np.diff(dates, prepend=-1))
    by_date = (
        np.add.reduceat(controls[:, found], firsts) / np.diff(firsts, append=len(dates))[:, None]
    )
    found = found[(shares[found] < _ANY_SERIES) | _is_smooth(by_date)]
    found = found[np.ptp(controls[:, found], axis=0) > 0]
    return found[np.argsort(shares[found], kind="stable")]


def _shares(columns: FloatArray, masks: FloatArray) -> FloatArray:
    centred = columns - columns.mean(axis=0)
    sums = masks @ centred
    np.square(centred, out=centred)
    held = masks @ centred - sums**2 / masks.sum(axis=1)[:, None]
    total = centred.sum(axis=0)
    return np.divide(held, total, out=np.ones_like(held), where=total > 0)


def _is_smooth(columns: FloatArray) -> np.ndarray:
    """Noise doubles with each difference, whereas a curve, bar a few kinks, soon has none left."""
    first, fourth = np.abs(np.diff(columns, axis=0)[3:]), np.abs(np.diff(columns, 4, axis=0))
    return (fourth <= 0.05 * first + 1e-12 * np.abs(columns).max(axis=0)).sum(axis=0) > 0.8 * len(
        fourth
    )
