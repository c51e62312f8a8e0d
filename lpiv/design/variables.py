"""Series on the grid of `rows`, before any row is dropped, and their values at a horizon."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lpiv._typing import BoolArray, FloatArray, IntArray

Operator = Literal["cum", "longdiff"]


def lagged(values: FloatArray, lag: int) -> FloatArray:
    """Move values down by `lag` rows, or up if it is negative. One period is `n_units` rows."""
    moved = np.full(values.shape, np.nan)
    kept = len(values) - abs(lag)
    if kept > 0 and lag >= 0:
        moved[lag:] = values[:kept]
    elif kept > 0:
        moved[:kept] = values[-lag:]
    return moved


@dataclass(frozen=True, eq=False)
class Variable:
    """An outcome, treatment or instrument. NaN marks a missing value."""

    name: str
    values: FloatArray  # (grid,)
    operator: Operator | None = None
    modifier: FloatArray | None = None  # multiplies the operator's result, and is dated t
    n_units: int = 1
    # An expression such as longdiff(y) / lag(gdp), ready at each horizon. `values` is then y.
    by_horizon: Mapping[int, FloatArray] | None = None

    def path(self, horizons: Sequence[int], lead: bool) -> Iterator[FloatArray]:
        """Yield the value that goes with each date t, for each of the increasing horizons.

        A plain variable is read at t + h if `lead`, as an outcome is, and otherwise at t.
        """
        values, size, step = self.values, len(self.values), self.n_units
        back, ahead = (min(max(h * step, 0), size) for h in (-horizons[0], horizons[-1]))
        padded = values
        if lead or self.operator:  # every lead is a view of this one array
            padded = np.pad(values, (back, ahead), constant_values=np.nan)

        def led(periods: int) -> FloatArray:
            start = back + min(max(periods * step, -size), size)
            return padded[start : start + size]

        total, summed = values, 0
        before = lagged(values, step) if self.operator == "longdiff" else 0.0
        for horizon in horizons:
            if self.by_horizon and horizon in self.by_horizon:
                result = self.by_horizon[horizon]
            elif self.operator == "cum":
                # Adding term by term keeps a sum exact and free of values outside its window.
                while summed < min(horizon, size // step):
                    summed += 1
                    total = total + led(summed)
                result = total
            elif self.operator == "longdiff":
                result = led(horizon) - before
            else:
                result = led(horizon) if lead else values
            yield result if self.modifier is None else result * self.modifier

    def at(self, horizon: int, lead: bool) -> FloatArray:
        """Return `path` at one horizon."""
        return next(self.path([horizon], lead))


@dataclass(frozen=True, eq=False)
class Controls:
    """The control columns, each of them a lag of one underlying series."""

    values: FloatArray  # (grid, q)
    names: tuple[str, ...]
    series: FloatArray  # (grid, m)
    series_names: tuple[str, ...]
    source: IntArray  # (q,) the series of each column
    lags: IntArray  # (q,) in periods
    ready_made_lags: int = 0  # how far back the series themselves reach
    kept: frozenset[str] = frozenset()  # the columns to partial out by least squares
    categorical: frozenset[str] = frozenset()  # the columns that code categories

    def complete(self) -> BoolArray:
        """Mark the dates at which every column has a finite value."""
        return np.asarray(np.isfinite(self.values).all(axis=1))


@dataclass(frozen=True, eq=False)
class Regime:
    """The state at each date."""

    name: str
    levels: tuple[str, ...]
    codes: IntArray  # (grid,) positions in `levels`; -1 where the state is missing


@dataclass(frozen=True, eq=False)
class Variables:
    """Everything that a model reads, on one grid."""

    outcomes: tuple[Variable, ...]
    treatments: tuple[Variable, ...]
    instruments: tuple[Variable, ...]  # bare regressors included
    controls: Controls
    regime: Regime | None = None
    sample: BoolArray | None = None  # the treatment dates that the user allows
    weights: Variable | None = None
