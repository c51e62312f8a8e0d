"""Centring and scaling of controls, learned on training rows."""

from dataclasses import dataclass

import numpy as np

from lpiv._typing import BoolArray, FloatArray
from lpiv.errors import LPIVError

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Scaling:
    """The map ``(controls - mean) * multiplier``.

    The multiplier is zero for a column that was constant in training, so that no fit can
    read its rounding noise as a signal, or react to the values it takes later.
    """

    mean: FloatArray
    multiplier: FloatArray

    @property
    def rounding(self) -> FloatArray:
        """Bound the error of a transformed value: a column far from zero holds fewer digits."""
        return 4 * EPSILON * np.abs(self.mean * self.multiplier)

    def apply(self, controls: FloatArray) -> FloatArray:
        """Return a transformed copy of `controls`."""
        scaled = controls - self.mean
        scaled *= self.multiplier
        return scaled


def varies(mean: FloatArray, variance: FloatArray, n_rows: int) -> BoolArray:
    """Tell which variances exceed the rounding error of their mean, as `StandardScaler` does."""
    return np.sqrt(variance) > n_rows * EPSILON * np.abs(mean)


def standardize(controls: FloatArray, scale: bool = True) -> tuple[Scaling, FloatArray]:
    """Give each column mean 0 and, if `scale`, variance 1; return the map and the new array."""
    n_rows = len(controls)
    mean = controls.mean(axis=0)
    scaled = controls - mean
    variance = np.einsum("ij,ij->j", scaled, scaled) / n_rows
    if not np.isfinite(variance).all():
        raise LPIVError(
            f"A control is too large to square (it reaches {np.abs(controls).max():.3g}). "
            "Rescale it, or mark the value as missing."
        )
    used = varies(mean, variance, n_rows)
    multiplier = used.astype(float)
    if scale:
        np.divide(1.0, np.sqrt(variance), out=multiplier, where=used)
    if scale or not used.all():
        scaled *= multiplier
    return Scaling(mean, multiplier), scaled
