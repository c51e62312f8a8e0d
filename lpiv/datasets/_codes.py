"""McCracken and Ng's transformation codes, which make each FRED series stationary."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpiv.dates.frequency import check_length, frequency_name
from lpiv.errors import LPIVError, listing, warn
from lpiv.files.labelled import LabelledFrame


@dataclass(frozen=True)
class _Code:
    words: str  # other parts look for "log", and for "change", "difference" or "growth"
    differences: int = 0
    log: bool = False
    growth: bool = False


_CODES = {
    1: _Code(""),
    2: _Code("{} change", 1),
    3: _Code("second difference", 2),
    4: _Code("log", log=True),
    5: _Code("{} log difference", 1, log=True),
    6: _Code("second log difference", 2, log=True),
    7: _Code("change in {} growth", 1, growth=True),
}


def apply_codes(levels: pd.DataFrame) -> pd.DataFrame:
    """Transform each series by the code that `read_data` found for it, on the full calendar."""
    codes = levels.attrs["transform_codes"]
    if unknown := [repr(name) for name, code in codes.items() if code not in _CODES]:
        raise LPIVError(
            f"The transformation code of {listing(unknown)} is not one of 1 to 7. Correct the "
            "file's Transform row, or pass transform=False."
        )
    if not isinstance(levels.index, pd.PeriodIndex):
        raise LPIVError(
            "Transformation codes need dates of one regular frequency. Look for a mistyped date, "
            "or pass transform=False."
        )
    first, last = levels.index[[0, -1]]
    check_length((last - first).n + 1, first, last)
    full = levels.reindex(pd.period_range(first, last, name=levels.index.name))
    full.attrs = {}  # pandas copies attrs at every step
    columns, undefined = {name: full[name] for name in full}, []
    for name, number in codes.items():
        code, series = _CODES[number], columns[name]
        invalid = series <= 0 if code.log else (series == 0) & code.growth
        if invalid.any():
            undefined.append(f"{name} at {invalid.idxmax()}")
        if code.log:
            series = np.log(series.mask(invalid))
        if code.growth:
            series = series / series.mask(invalid).shift() - 1
        for _ in range(code.differences):
            series = series.diff()
        columns[name] = series
    if undefined:
        warn(
            "A transformation code asks for the log of a value that is not positive, or for growth "
            f"from zero, so the result is missing there: {listing(undefined)}."
        )
    frame = LabelledFrame(columns)
    frame.attrs["transforms"] = {
        name: _CODES[number].words.format(frequency_name(frame.index))
        for name, number in codes.items()
        if number != 1
    }
    return frame
