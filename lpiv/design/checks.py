"""Faults of a model that show in the raw data, before anything is fitted."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lpiv._typing import FloatArray
from lpiv.design.grid import Grid
from lpiv.design.limits import MAX_INSTRUMENTS, MAX_REGRESSIONS, check_values
from lpiv.design.variables import Variables
from lpiv.errors import LPIVError, listing


def check_variables(variables: Variables, horizons: Sequence[int], grid: Grid) -> None:
    """Check the outcomes, treatments, instruments and weights, whatever rows are used."""
    _check_roles(variables, horizons, grid.size)
    weights = [variables.weights] if variables.weights else []
    for each in (*variables.outcomes, *variables.treatments, *variables.instruments, *weights):
        for values in (each.values, each.modifier, *(each.by_horizon or {}).values()):
            if values is not None:
                check_finite(values, [each.name], grid)
        if np.isnan(each.values).all():
            raise LPIVError(f"{each.name} has no values: it is missing at every date.")
    for each in weights:
        if (negative := each.values < 0).any():
            row = negative.argmax()
            raise LPIVError(
                f"The weights {each.name} are negative at {grid.show(row)} ({each.values[row]:g}). "
                "Weights must be positive; zero or NaN leaves a row out."
            )
        if not np.any(each.values > 0):
            raise LPIVError(f"The weights {each.name} are all zero, which leaves no row to use.")


def _check_roles(variables: Variables, horizons: Sequence[int], rows: int) -> None:
    """Check the names and numbers of outcomes, treatments and instruments."""
    treatments = [each.name for each in variables.treatments]
    instruments = [each.name for each in variables.instruments]
    outcomes = [each.name for each in variables.outcomes]
    for role, names in ("outcome", outcomes), ("treatment", treatments):
        if not names:
            raise LPIVError(f"The model needs at least one {role}.")
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise LPIVError(f"{count} {role}s are called {name}. Give each once, or rename one.")
    if len(instruments) < len(treatments):
        endogenous = [name for name in treatments if name not in instruments]
        excluded = [name for name in instruments if name not in treatments]
        raise LPIVError(
            f"Too few instruments: {len(excluded)} ({listing(excluded) or 'none'}) for "
            f"{len(endogenous)} treatment{'s' * (len(endogenous) > 1)} ({listing(endogenous)}). "
            "Give at least as many instruments as treatments."
        )
    if len(instruments) > MAX_INSTRUMENTS:
        raise LPIVError(
            f"The model has {len(instruments):,} instruments and regressors, and the limit is "
            f"{MAX_INSTRUMENTS:,}. Series that need no response path belong among the controls."
        )
    regressions = len(outcomes) * len(horizons)
    levels = len(variables.regime.levels) if variables.regime else 1
    if regressions * levels > MAX_REGRESSIONS:
        raise LPIVError(
            f"The outcomes, regimes and horizons make {regressions * levels:,} regressions, and "
            f"the limit is {MAX_REGRESSIONS:,}. Fit them in several models."
        )
    width = 2 + len(treatments) + len(instruments)
    check_values("the regressions at all horizons", regressions * width, rows)
    for variable in (*variables.outcomes, *variables.treatments, *variables.instruments):
        if variable.operator == "cum" and horizons[0] < 0:
            raise LPIVError(
                f"{variable.name} sums from t to t + h, so it has no negative horizons such as "
                f"{horizons[0]}. For a placebo use the series itself, or longdiff()."
            )


def check_finite(values: FloatArray, names: Sequence[str], grid: Grid) -> None:
    """Refuse infinities in `values`, which has a column per name."""
    infinite = np.isinf(values).reshape(len(values), -1)
    if infinite.any():
        row, column = np.argwhere(infinite)[0]
        raise LPIVError(
            f"{names[column]} is infinite at {grid.show(row)}, as after a log of "
            "zero or a division by zero. Correct the value, or set it to NaN to drop the date."
        )
