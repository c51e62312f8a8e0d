"""Several files' frames, joined by date."""

from collections.abc import Mapping

import pandas as pd

from lpiv.dates.frequency import show_date
from lpiv.errors import LPIVError, listing

_FREQUENCIES = {"Y": "annual", "Q": "quarterly", "M": "monthly", "W": "weekly", "D": "daily"}


def frequency_name(index: pd.Index) -> str:
    """Describe how an index counts time, such as "monthly"."""
    if isinstance(index, pd.PeriodIndex):
        unit, _, anchor = index.freqstr.partition("-")
        name = _FREQUENCIES.get(unit, f"by the period {unit!r}")
        return name if anchor in ("", "DEC") else f"{name} ({index.freqstr})"
    return "irregularly dated" if isinstance(index, pd.DatetimeIndex) else "numbered, not dated"


def join_by_date(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Put the frames' columns side by side on all their dates. The keys name them in errors."""
    kinds = {name: frequency_name(frame.index) for name, frame in frames.items()}
    if len(set(kinds.values())) > 1:
        raise LPIVError(
            f"The files have mixed frequencies: {listing(f'{n} is {k}' for n, k in kinds.items())}."
            " Convert them to one frequency first."
        )
    seen: dict[str, pd.DataFrame] = {}
    for name, frame in frames.items():
        for other, earlier in seen.items():
            if clash := [column for column in frame.columns if column in earlier.columns]:
                raise LPIVError(
                    f"Both {other} and {name} have the column {listing(map(repr, clash))}. Rename "
                    "or remove it in one of them."
                )
            if isinstance(frame.index, pd.RangeIndex) and len(frame) != len(earlier):
                raise LPIVError(
                    f"Without dates, files are joined row by row, but {other} has {len(earlier)} "
                    f"rows and {name} has {len(frame)}. Give them a date column."
                )
        if seen and not any(frame.index.isin(earlier.index).any() for earlier in seen.values()):
            spans = [
                f"{key} runs from {show_date(part.index[0])} to {show_date(part.index[-1])}"
                for key, part in {**seen, name: frame}.items()
            ]
            raise LPIVError(f"The files share no date: {listing(spans)}. Check their dates.")
        seen[name] = frame
    joined = pd.concat(frames.values(), axis=1, sort=True)
    joined.attrs = {
        "transforms": {
            column: transform
            for frame in frames.values()
            for column, transform in frame.attrs.get("transforms", {}).items()
        }
    }
    return joined
