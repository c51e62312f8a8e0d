"""Read the `sample` and `regime` arguments."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from lpiv._typing import BoolArray
from lpiv.dates import on_or_after, on_or_before
from lpiv.dates.frequency import show_date
from lpiv.design.blocks import Calendar
from lpiv.design.limits import MAX_REGIMES
from lpiv.design.variables import Regime
from lpiv.errors import LPIVError
from lpiv.formula.alignment import Input, Placed
from lpiv.formula.values import is_pandas, show_level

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


def _single(placed: Placed) -> pd.Series:
    column = placed.on_calendar()
    if column.ndim == 2 and column.shape[1] != 1:
        raise LPIVError(f"{placed.label} must be one series, but it has {column.shape[1]} columns.")
    return column if column.ndim == 1 else column.iloc[:, 0]


def read_sample(sample: Any, mask: Placed | None, calendar: Calendar) -> BoolArray | None:
    """Mark the treatment dates that `sample` allows; `mask` is `sample_input` once aligned."""
    if sample is None:
        return None
    index = calendar.index
    if mask is not None:
        values = _single(mask).to_numpy(dtype=object, na_value=False)
        if not all(isinstance(each, numbers.Real | np.bool_) and each in (0, 1) for each in values):
            raise LPIVError(f"sample must be {_USAGE}; this one holds other values.")
        chosen, shown = values.astype(bool), "The sample"
    else:
        first, last = _ends(sample) or (None, None)
        chosen, shown = np.ones(len(index), dtype=bool), f"sample=({first!r}, {last!r})"
        if first is not None:
            chosen &= on_or_after(index, first, "sample")
        if last is not None:
            chosen &= on_or_before(index, last, "sample")
    if not chosen.any():
        raise LPIVError(
            f"{shown} holds none of the dates, which run from {show_date(index[0])} to "
            f"{show_date(index[-1])}. It must be {_USAGE}; the earlier date comes first."
        )
    return chosen


def read_regime(placed: Placed) -> Regime:
    """Code the state at each date."""
    column = _single(placed)
    given = getattr(placed.table, "name", None) if placed.table.ndim == 1 else column.name
    name = str(given) if is_pandas(placed.table) and given not in (None, "") else "regime"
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
        date = show_date(placed.calendar.index[np.argmax(column.isin([np.inf, -np.inf]))])
        raise LPIVError(f"The regime {name} is infinite at {date}. Correct it, or set it to NaN.")
    return Regime(name, levels, codes)
