"""What the designs share: the checks on their parameters, and the names of their coefficients."""

import math
import numbers
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lpiv._typing import FloatArray
from lpiv.dates.frequency import MAX_PERIODS
from lpiv.design.limits import MAX_HORIZON, check_values
from lpiv.errors import LPIVError

#: Periods simulated and discarded before a sample begins.
BURN_IN = 200


def check_number(argument: str, value: object) -> float:
    """Return `value` as a float if it is a finite number."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise LPIVError(f"{argument} must be a finite number, not {value!r}.")


def check_persistence(argument: str, value: object) -> float:
    """Return the coefficient of a stationary AR(1)."""
    number = check_number(argument, value)
    if abs(number) >= 1:
        raise LPIVError(
            f"{argument} must lie strictly between -1 and 1, or the series is not stationary; "
            f"it is {value!r}."
        )
    return number


def check_size(n_periods: int, n_series: int, horizon: int) -> None:
    """Refuse a sample that no model could take, before any of it is drawn."""
    if n_periods > MAX_PERIODS or horizon > MAX_HORIZON:
        raise LPIVError(
            f"The design is too large: n_periods can be at most {MAX_PERIODS:,}, and a horizon "
            f"{MAX_HORIZON:,}."
        )
    check_values("a draw", n_series, BURN_IN + n_periods + horizon)


def true_coefficients(paths: Mapping[str, FloatArray], horizons: Sequence[int]) -> pd.Series:
    """Label each outcome's true response to ``w`` as a fit labels its estimates."""
    names = [
        f"{outcome}:w.h{horizon}" if len(paths) > 1 else f"w.h{horizon}"
        for outcome in paths
        for horizon in horizons
    ]
    return pd.Series(np.concatenate(list(paths.values())), index=names, name="truth")
