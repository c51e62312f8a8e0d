"""One date as a stretch of time, such as an end of a sample: "1969" is the whole year."""

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from lpiv._typing import BoolArray
from lpiv.dates.frequency import unit_of
from lpiv.dates.numbers import decimal_readings
from lpiv.dates.numerals import numeral
from lpiv.dates.rules import first_moment, in_order
from lpiv.dates.text import Written, read_date
from lpiv.errors import LPIVError

_FREQUENCIES = {"year": "Y", "quarter": "Q", "month": "M", "week": "W", "day": "D"}


def on_or_after(index: pd.Index, date: Any, argument: str) -> BoolArray:
    """Mark the dates of a calendar from `date` on. An error calls `date` by `argument`."""
    dates, edge = _comparable(index, date, argument, "start")
    return np.asarray(dates >= edge)


def on_or_before(index: pd.Index, date: Any, argument: str) -> BoolArray:
    """Mark the dates of a calendar up to the end of `date`."""
    dates, edge = _comparable(index, date, argument, "end")
    return np.asarray(dates <= edge)


def _comparable(index: pd.Index, date: Any, argument: str, side: str) -> tuple[pd.Index, Any]:
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        if not (whole := re.fullmatch(r"(-?\d{1,18})(\.0)?", str(date).strip())):
            raise LPIVError(
                f"{argument} names the date {date!r}, but the data are indexed by the integers "
                f"{index[0]} to {index[-1]}. Give integers, or index the data by date."
            )
        return index, int(whole[1])
    period = None
    with suppress(ValueError, OverflowError):
        period = _period(date, unit_of(index))
    if not isinstance(period, pd.Period):
        raise LPIVError(
            f"{argument} has {date!r}, which is not a date or could mean two. Write it like "
            "'1969', '1969Q1', '1969-01' or '1969-01-31'."
        )
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_period(period.freq), period
    if unit_of(index) == "week" and not period.freqstr.startswith("W"):
        return index.asfreq(period.freq, "end"), period  # a week is dated by its last day
    return index, period.asfreq(index.freq, side)  # a period counts if any part of it does


def _period(date: Any, unit: str) -> pd.Period | None:
    if isinstance(date, pd.Period):
        return date
    if isinstance(date, datetime.date | np.datetime64) and not pd.isna(date):
        stamp = pd.Timestamp(date)
        if unit in ("hour", "minute", "second") and type(date) is not datetime.date:
            return pd.Period(stamp.tz_convert(None) if stamp.tz else stamp, "s")
        clock = stamp.tz_localize(None)
        return pd.Period(clock, "D" if clock == clock.normalize() else "s")
    text = str(date).strip()
    readings = _readings(date, text, unit)
    if readings is None:  # pandas knows the precision of a time of day, and its own weeks
        return pd.Period(text) if re.search(r"\d{4}", text) else None
    periods = {pd.Period(first_moment(each), _FREQUENCIES[each.unit]) for each in readings}
    periods.discard(pd.NaT)
    return periods.pop() if len(periods) == 1 else None


def _readings(date: Any, text: str, unit: str) -> list[Written] | None:
    """List what a date may mean on a calendar of `unit`: there is no column to settle it."""
    if re.fullmatch(r"\d+\.\d+", digits := numeral(text)) and len(digits.split(".")[0]) >= 4:
        value = float(digits)
        if unit == "year":
            return [Written(round(value), unit)] if abs(value - round(value)) < 0.1 else []
        if unit == "month" and isinstance(date, str) and len(digits) == 6:
            return []  # 1969.5 is May or July
        found = [(u, int(n[0])) for u, n in decimal_readings(np.array([value]))[:4] if n[0]]
        return [Written(int(value), unit, n) for u, n in found if u in (unit, "part")]
    code = re.fullmatch(r"(\d{4})(\d\d?)", digits)
    written = Written(int(code[1]), "part", int(code[2])) if code else read_date(text)
    if written is None or written.short_year or re.search(r"\d:\d\d?\D|\D\d\d?:\d", text):
        return None
    if written.unit == "either":
        return [in_order(written, order) for order in ("mdy", "dmy")]
    if written.unit == "part":
        quarter = unit == "quarter" and written.number <= 4 and (":" in text or len(text) == 5)
        return [Written(written.year, "quarter" if quarter else "month", written.number)]
    return [written] if written.unit in _FREQUENCIES else None
