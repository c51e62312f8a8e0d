"""Read the `sample`, `regime` and `weights` arguments."""

from typing import Any

import numpy as np
import pandas as pd

from lpiv._typing import BoolArray
from lpiv.dates import on_or_after, on_or_before
from lpiv.dates.frequency import show_date
from lpiv.design.grid import Grid
from lpiv.design.limits import MAX_REGIMES
from lpiv.design.variables import Regime, Variable
from lpiv.errors import LPIVError
from lpiv.formula.inputs import Input, Placed
from lpiv.formula.values import is_pandas, show_level, to_floats

_USAGE = "a pair of dates such as ('1969-01', '2007-12'), or a boolean Series"


def sample_input(sample: Any) -> list[Input]:
    """Return the mask that `sample` is, to be aligned; nothing if it is None or two dates."""
    if sample is None or _ends(sample) is not None:
        return []
    if isinstance(sample, str) or not hasattr(sample, "__len__"):
        raise LPIVError(f"sample must be {_USAGE}, not {sample!r}.")
    return [Input.of(sample, "sample")]


def _ends(sample: Any) -> tuple[Any, Any] | None:
    if isinstance(sample, slice) and sample.step is None:
        return sample.start, sample.stop
    if isinstance(sample, tuple | list) and len(sample) == 2:
        return sample[0], sample[1]
    return None


def read_sample(sample: Any, mask: Placed | None, grid: Grid) -> BoolArray | None:
    """Mark the treatment dates that `sample` allows; `mask` is `sample_input` once aligned."""
    if sample is None:
        return None
    index = grid.calendar.index
    if mask is not None:
        values = mask.single().to_numpy(dtype=object, na_value=False)
        if not pd.Series(values).isin([0, 1]).all():
            raise LPIVError(f"sample must be {_USAGE}; this one holds other values.")
        chosen, shown = values.astype(bool), "The sample"
    else:
        first, last = _ends(sample) or (None, None)
        chosen, shown = np.ones(len(index), dtype=bool), f"sample=({first!r}, {last!r})"
        if first is not None:
            chosen &= on_or_after(index, first, "sample")
        if last is not None:
            chosen &= on_or_before(index, last, "sample")
        chosen = np.repeat(chosen, grid.n_units)
    if not chosen.any():
        raise LPIVError(
            f"{shown} holds none of the dates, which run from {show_date(index[0])} to "
            f"{show_date(index[-1])}. It must be {_USAGE}; the earlier date comes first."
        )
    return chosen


def _named(placed: Placed, default: str) -> tuple[pd.Series, str]:
    column = placed.single()
    named = is_pandas(placed.table) and column.name not in (None, "")
    return column, str(column.name) if named else default


def read_weights(placed: Placed) -> Variable:
    """Return the analytic weights."""
    column, name = _named(placed, "weights")
    return Variable(name, to_floats(column, name), n_units=placed.grid.n_units)


def read_regime(placed: Placed) -> Regime:
    """Code the state at each date."""
    column, name = _named(placed, "regime")
    try:
        codes, values = pd.factorize(column, sort=True)
    except TypeError as error:
        raise LPIVError(f"The regime {name} must hold numbers, booleans or labels.") from error
    if len(values) > MAX_REGIMES:
        raise LPIVError(
            f"The regime {name} has {len(values):,} levels, and the limit is {MAX_REGIMES}. Cut a "
            "continuous state into a few levels, or interact it with the treatment and instrument."
        )
    levels = tuple(show_level(value) for value in values)
    if len(set(levels)) < len(levels):
        raise LPIVError(f"The regime {name} mixes numbers and text that look alike. Use one type.")
    if "inf" in levels or "-inf" in levels:
        date = placed.grid.show(np.argmax(column.isin([np.inf, -np.inf])))
        raise LPIVError(f"The regime {name} is infinite at {date}. Correct it, or set it to NaN.")
    return Regime(name, levels, codes)
