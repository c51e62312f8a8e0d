"""HAC kernels: the weight on each lag's autocovariance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from lpiv._typing import FloatArray

_LONG_WINDOW = 100  # lags from which a Fourier transform convolves faster than plain sums


@dataclass(frozen=True)
class Kernel:
    """A kernel, with `weights(maxlags, longest)` for lags 1, 2, ... up to `longest` at most."""

    label: str
    weights: Callable[[int, int], FloatArray]
    squared_area: float  # the integral of the kernel's square, which sets the estimate's noise

    def degrees_of_freedom(self, n_dates: int, maxlags: int) -> float:
        """Those of the chi-squared variable that is as noisy as the variance estimate."""
        return max(1.0, (n_dates / (self.squared_area * (maxlags + 1)) + 1e-9) // 1)


@lru_cache(maxsize=256)  # every coefficient asks, and no caller writes on the answer
def _bartlett(maxlags: int, longest: int) -> FloatArray:
    return 1 - np.arange(1, min(maxlags, longest) + 1) / (maxlags + 1)


def _parzen(maxlags: int, longest: int) -> FloatArray:
    x = 1 - _bartlett(maxlags, longest)
    return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)


def _quadratic_spectral(maxlags: int, longest: int) -> FloatArray:
    # Every lag has a weight here, and maxlags is the scale, as in linearmodels and arch.
    if maxlags == 0:
        return np.zeros(0)
    x = 6 * np.pi / 5 * np.arange(1, longest + 1) / maxlags
    return 3 / x**2 * (np.sin(x) / x - np.cos(x))


KERNELS = {
    "bartlett": Kernel("Bartlett", _bartlett, 2 / 3),
    "parzen": Kernel("Parzen", _parzen, 151 / 280),
    "qs": Kernel("quadratic spectral", _quadratic_spectral, 1.0),
}
ALIASES = {"newey-west": "bartlett", "quadratic-spectral": "qs", "quadratic_spectral": "qs"}


def kernel_variance(series: FloatArray, weights: FloatArray) -> float:
    """Return `kernel_sum` of one flat series, which takes half the work."""
    if len(weights) >= _LONG_WINDOW:
        return kernel_sum(series[:, None], weights).item()
    covariances = np.correlate(np.concatenate([series, np.zeros(len(weights))]), series)
    return float(covariances[0] + 2 * covariances[1:].dot(weights))


def kernel_sum(series: FloatArray, weights: FloatArray) -> FloatArray:
    """Sum ``weight(|t - u|) * outer(series[t], series[u])`` over all pairs of rows."""
    if series.shape[1] == 1 and len(weights) < _LONG_WINDOW:
        return np.array([[kernel_variance(series[:, 0], weights)]])
    window = np.concatenate([weights[::-1], [1.0], weights])
    middle = slice(len(weights), len(weights) + len(series))
    smoothed = np.empty(series.shape[::-1])
    if len(weights) < _LONG_WINDOW:
        for out, column in zip(smoothed, series.T, strict=True):
            out[:] = np.convolve(column, window)[middle]
    else:
        size = fft.next_fast_len(len(series) + len(weights), real=True)
        gain = fft.rfft(window, size)
        for out, column in zip(smoothed, series.T, strict=True):
            out[:] = fft.irfft(fft.rfft(column, size) * gain, size)[middle]
    total = smoothed @ series
    return (total + total.T) / 2
