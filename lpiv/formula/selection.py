"""Read the `sample` and `regime` arguments."""

import datetime
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from lpiv._typing import BoolArray
from lpiv.dates.frequency import show_date
from lpiv.design.blocks import Calendar
from lpiv.design.limits import MAX_REGIMES
from lpiv.design.timeline import unit_of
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
            chosen &= _beyond(index, first, start=True)
        if last is not None:
            chosen &= _beyond(index, last, start=False)
    if not chosen.any():
        raise LPIVError(
            f"{shown} holds none of the dates, which run from {show_date(index[0])} to "
            f"{show_date(index[-1])}. It must be {_USAGE}; the earlier date comes first."
        )
    return chosen


def _beyond(index: pd.Index, end: Any, start: bool) -> BoolArray:
    """Mark the dates on the inner side of one end of the sample, that end included."""
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        if isinstance(end, bool) or not re.fullmatch(r"-?\d{1,18}(\.0)?", str(end).strip()):
            raise LPIVError(
                f"sample names the date {end!r}, but the data are indexed by the integers "
                f"{index[0]} to {index[-1]}. Give integers, or index the data by date."
            )
        bound = int(str(end).strip().removesuffix(".0"))
        return np.asarray(index >= bound if start else index <= bound)
    period = _period(end, unit_of(index))
    if isinstance(index, pd.DatetimeIndex):
        dates = index.tz_localize(None).to_period(period.freq)
    elif unit_of(index) == "week" and not period.freqstr.startswith("W"):
        dates = index.asfreq(period.freq, "end")  # a week is dated by its last day
    else:
        # A period is in the sample if any part of it is.
        edge = period.asfreq(index.freq, "start" if start else "end")
        return np.asarray(index >= edge if start else index <= edge)
    return np.asarray(dates >= period if start else dates <= period)


def _period(end: Any, unit: str) -> pd.Period:
    """Return the stretch of time that an end of the sample names: "1969" is the whole year."""
    if isinstance(end, pd.Period):
        return end
    try:
        if isinstance(end, datetime.date | np.datetime64) and not pd.isna(end):
            stamp = pd.Timestamp(end)
            if unit in ("hour", "minute", "second") and type(end) is not datetime.date:
                return pd.Period(stamp.tz_convert(None) if stamp.tz else stamp, "s")
            clock = stamp.tz_localize(None)
            period = pd.Period(clock, "D" if clock == clock.normalize() else "s")
        else:
            period = _spelled(str(end).strip(), unit, isinstance(end, float))
    except (ValueError, OverflowError):
        period = None
    if not isinstance(period, pd.Period):
        raise LPIVError(
            f"sample has the end {end!r}, which is not a date or could mean two. Write it like "
            "'1969', '1969Q1', '1969-01' or '1969-01-31'."
        )
    return period


def _spelled(text: str, unit: str, decimal: bool) -> pd.Period | None:
    within = {"quarter": 4, "month": 12, "year": 1}
    if re.fullmatch(r"\d{4}\.\d+", text) and unit in within and (decimal or unit == "quarter"):
        steps = (float(text) - 1970) * within[unit]
        whole = abs(steps - round(steps)) < 0.1
        return pd.Period(ordinal=round(steps), freq=unit[0].upper()) if whole else None
    if match := re.fullmatch(r"(\d{4})(:|[ :-]?[mMqQ]|)(\d\d?)", text):
        year, mark, number = int(match[1]), match[2][-1:].upper(), int(match[3])
        quarterly = unit == "quarter" and (mark == ":" or len(match[3]) == 1)
        if mark == "Q" or (mark != "M" and quarterly and number <= 4):
            return pd.Period(f"{year}Q{number}") if 1 <= number <= 4 else None
        return pd.Period(year=year, month=number, freq="M") if 1 <= number <= 12 else None
    if match := re.fullmatch(r"(\d\d?)[./-](\d\d?)[./-](\d{4})", text):
        low, high = sorted((int(match[1]), int(match[2])))
        return pd.Period(f"{match[3]}-{low:02}-{high:02}") if high > 12 or low == high else None
    if not re.search(r"\d{4}", text) or re.fullmatch(r"\d+\.\d+", text):
        return None
    return pd.Period(text)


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
