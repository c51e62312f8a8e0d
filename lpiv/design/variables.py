"""Series on the calendar, before any date is dropped, and their values at a horizon."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lpiv._typing import BoolArray, FloatArray, IntArray

Operator = Literal["cum", "longdiff"]


def lagged(values: FloatArray, lag: int) -> FloatArray:
    """Return values(t - lag) at each t; a negative lag is a lead."""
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
    values: FloatArray  # (periods,)
    operator: Operator | None = None
    modifier: FloatArray | None = None  # multiplies the operator's result, and is dated t

    def path(self, horizons: Sequence[int], lead: bool) -> Iterator[FloatArray]:
        """Yield the value that goes with each date t, for each of the increasing horizons.

        A plain variable is read at t + h if `lead`, as an outcome is, and otherwise at t.
        """
        total, summed = self.values, 0
        for horizon in horizons:
            if self.operator == "cum":
                # Adding term by term keeps a sum exact and free of values outside its window.
                while summed < min(horizon, len(total)):
                    summed += 1
                    total = total + lagged(self.values, -summed)
                result = total
            elif self.operator == "longdiff":
                result = lagged(self.values, -horizon) - lagged(self.values, 1)
            else:
                result = lagged(self.values, -horizon) if lead else self.values
            yield result if self.modifier is None else result * self.modifier

    def at(self, horizon: int, lead: bool) -> FloatArray:
        """Return `path` at one horizon."""
        return next(self.path([horizon], lead))


@dataclass(frozen=True, eq=False)
class Controls:
    """The control columns, each of them a lag of one underlying series."""

    values: FloatArray  # (periods, q)
    names: tuple[str, ...]
    series: FloatArray  # (periods, m)
    series_names: tuple[str, ...]
    source: IntArray  # (q,) the series of each column
    lags: IntArray  # (q,)
    ready_made_lags: int = 0  # how far back the series themselves reach
    kept: frozenset[str] = frozenset()  # the columns to partial out by least squares
    categorical: frozenset[str] = frozenset()  # the columns that code categories

    def complete(self) -> BoolArray:
        """Mark the dates at which every column has a finite value."""
        return np.asarray(np.isfinite(self.values).all(axis=1))

    @classmethod
    def ready_made(cls, values: FloatArray, names: tuple[str, ...], reach: int) -> "Controls":
        """Treat every column as a series of its own."""
        count = len(names)
        return cls(values, names, values, names, np.arange(count), np.zeros(count, int), reach)


@dataclass(frozen=True, eq=False)
class Regime:
    """The state at each date."""

    name: str
    levels: tuple[str, ...]
    codes: IntArray  # (periods,) positions in `levels`; -1 where the state is missing


@dataclass(frozen=True, eq=False)
class Variables:
    """Everything that a model reads, on one calendar."""

    outcomes: tuple[Variable, ...]
    treatments: tuple[Variable, ...]
    instruments: tuple[Variable, ...]  # bare regressors included
    controls: Controls
    regime: Regime | None = None
    sample: BoolArray | None = None  # the treatment dates that the user allows
